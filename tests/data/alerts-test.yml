# For `promtool test rules`.
rule_files: [../../deploy/alerts.yml]
tests:
  - name: healthy services raise nothing
    interval: 1m
    input_series:
      - {series: ngs_store_up, values: 1x60}
      - {series: eps_store_up, values: 1x60}
      - {series: 'ngs_solves_total{status="certified"}', values: 0+1x60}
      - {series: 'ngs_solves_total{status="unsafe"}', values: 0x60}
      - {series: 'eps_solves_total{status="short"}', values: 0x60}
      - {series: 'ngs_windows{state="delivering"}', values: 0x28 1 0x30}
      - {series: 'eps_requests_total{status="200"}', values: 1+1x60}
    promql_expr_test:
      - {expr: 'ALERTS{alertstate="firing"}', eval_time: 30m, exp_samples: []}

  - name: the first event fires, even before the first scrape, and the alert ends
    interval: 1m
    input_series:
      - {series: ngs_store_up, values: 1x60}
      - {series: eps_store_up, values: 1x60}
      - {series: 'ngs_solves_total{status="unsafe"}', values: 0x29 1x30}
      - {series: 'ngs_solves_total{status="uncertified"}', values: 0x29 1x30}
      - {series: 'ngs_solves_total{status="failed"}', values: 0x29 1x30}
      - {series: 'ngs_delivery_attempts_total{outcome="failed"}', values: 0x29 1x30}
      - {series: 'eps_solves_total{status="short"}', values: 1x60}
      - {series: 'eps_solves_total{status="failed"}', values: 1x60}
      - {series: 'eps_requests_total{status="500"}', values: 1x60}
    promql_expr_test:
      - expr: &firing count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 1m
        exp_samples:
          - {labels: '{alertname="DispatchShort"}', value: 1}
          - {labels: '{alertname="DispatchFailed"}', value: 1}
          - {labels: '{alertname="RequestsFailing"}', value: 1}
      - expr: *firing
        eval_time: 31m
        exp_samples:
          - {labels: '{alertname="GasWindowUnsafe"}', value: 1}
          - {labels: '{alertname="GasWindowUncertified"}', value: 1}
          - {labels: '{alertname="GasWindowFailed"}', value: 1}
          - {labels: '{alertname="BoundsNotDelivered"}', value: 1}
      - {expr: *firing, eval_time: 50m, exp_samples: []}

  - name: gauges, a store that is down and a service that is gone
    interval: 1m
    input_series:
      - {series: ngs_store_up, values: 0x9}
      - {series: 'ngs_windows{state="delivering"}', values: 1x9}
      - {series: ngs_outdated, values: 1x9}
      - {series: eps_outdated, values: 1x9}
      - {series: eps_bounds_late, values: 1x9}
    promql_expr_test:
      - expr: *firing
        eval_time: 5m
        exp_samples:
          - {labels: '{alertname="GasServiceDown"}', value: 1}
          - {labels: '{alertname="PowerServiceDown"}', value: 1}
          - {labels: '{alertname="BoundsWaiting"}', value: 1}
          - {labels: '{alertname="GasWindowOutdated"}', value: 1}
          - {labels: '{alertname="DispatchOutdated"}', value: 1}
          - {labels: '{alertname="BoundsLate"}', value: 1}
