# Prometheus alert rules for both services. Each operator may keep just the groups that concern it.
# A rule on a counter also fires for an event that came before the first scrape.
groups:
  - name: gas-operator
    rules:
      - alert: GasServiceDown
        expr: absent(ngs_store_up) or ngs_store_up == 0
        for: 2m
        labels: {severity: critical}
        annotations: {summary: The gas service or its store does not answer.}
      - alert: GasWindowUnsafe
        expr: >-
          increase(ngs_solves_total{status="unsafe"}[15m]) > 0
          or (ngs_solves_total{status="unsafe"} > 0 unless ngs_solves_total offset 15m)
        labels: {severity: critical}
        annotations: {summary: No bounds keep the gas network safe. The window names the limit.}
      - alert: GasWindowUncertified
        expr: >-
          increase(ngs_solves_total{status="uncertified"}[15m]) > 0
          or (ngs_solves_total{status="uncertified"} > 0 unless ngs_solves_total offset 15m)
        labels: {severity: warning}
        annotations: {summary: The simulator has not confirmed a window's bounds.}
      - alert: GasWindowFailed
        expr: >-
          increase(ngs_solves_total{status="failed"}[15m]) > 0
          or (ngs_solves_total{status="failed"} > 0 unless ngs_solves_total offset 15m)
        labels: {severity: critical}
        annotations: {summary: A window could not be assessed. Its error says why.}
      - alert: BoundsNotDelivered
        expr: >-
          increase(ngs_delivery_attempts_total{outcome="failed"}[15m]) > 0
          or (ngs_delivery_attempts_total{outcome="failed"} > 0
            unless ngs_delivery_attempts_total offset 15m)
        labels: {severity: critical}
        annotations: {summary: The gas service has given up posting a window's bounds.}
      - alert: BoundsWaiting
        expr: ngs_windows{state="delivering"} > 0
        for: 2m
        labels: {severity: warning}
        annotations: {summary: Bounds are waiting for the power service to take them.}
      - alert: GasWindowOutdated
        expr: ngs_outdated == 1
        labels: {severity: critical}
        annotations: {summary: Bounds were worked out without a condition that holds now.}

  - name: power-operator
    rules:
      - alert: PowerServiceDown
        expr: absent(eps_store_up) or eps_store_up == 0
        for: 2m
        labels: {severity: critical}
        annotations: {summary: The power service or its store does not answer.}
      - alert: DispatchShort
        expr: >-
          increase(eps_solves_total{status="short"}[15m]) > 0
          or (eps_solves_total{status="short"} > 0 unless eps_solves_total offset 15m)
        labels: {severity: critical}
        annotations: {summary: A dispatch cannot keep every limit. The window names the shortfall.}
      - alert: DispatchFailed
        expr: >-
          increase(eps_solves_total{status="failed"}[15m]) > 0
          or (eps_solves_total{status="failed"} > 0 unless eps_solves_total offset 15m)
        labels: {severity: critical}
        annotations: {summary: A window could not be dispatched. Its error says why.}
      - alert: BoundsLate
        expr: eps_bounds_late == 1
        labels: {severity: critical}
        annotations: {summary: The window that rules now lacks its own gas bounds.}
      - alert: DispatchOutdated
        expr: eps_outdated == 1
        labels: {severity: critical}
        annotations: {summary: A dispatch was solved without a condition that holds now.}

  - name: either-operator
    rules:
      - alert: RequestsFailing
        # Routes and statuses are too many to start at 0, so each series appears with its first 1.
        expr: >-
          increase({__name__=~"(ngs|eps)_requests_total", status=~"5.."}[15m]) > 0
          or ({__name__=~"(ngs|eps)_requests_total", status=~"5.."}
            unless {__name__=~"(ngs|eps)_requests_total"} offset 15m)
        labels: {severity: warning}
        annotations: {summary: A service has answered with an error of its own. Its log says why.}
