"""The released stores open and carry on, behind the released routes."""

import pytest

from tests.released.release import lost, released, released_bytes
from tests.services.running import gas_service, power_service

SIDES = ["ngs", "eps"]


@pytest.fixture(scope="module")
def services(tmp_path_factory):
    folder = tmp_path_factory.mktemp("released")
    for side in SIDES:
        (folder / f"{side}-data").mkdir()
        (folder / f"{side}-data/{side}.sqlite").write_bytes(released_bytes(f"{side}.sqlite.gz"))
    settings = {"case": None, "keep_days": 15_000}
    with (
        power_service(folder, **settings) as power,
        gas_service(folder, eps_url=power.url, **settings) as gas,
    ):
        yield {"ngs": gas, "eps": power}


@pytest.mark.parametrize("side", SIDES)
def test_a_released_store_gives_the_same_replies(services, side):
    replies = released("replies.json.gz")[side]
    assert lost(replies, {path: services[side].http.get(path).json() for path in replies}) == []


def test_the_next_window_carries_on_from_the_released_stores(services):
    start = "2026-01-01T00:45:00Z"
    assert services["ngs"].trigger(start).json()["state"] == "delivered"
    case = services["ngs"].http.get(f"/v1/windows/{start}/case").json()
    assert case["leaks"]["open"] == ["P2"] and case["state"]["pipes"]
    assert services["eps"].reaches(start, "dispatched")["dispatch"]["bounds_used"]


class Schemas:
    """Compares two OpenAPI documents by what their schemas hold, whatever those are named."""

    def __init__(self, old, new):
        self.old, self.new = old, new

    def choices(self, schema, document):
        if "$ref" in schema:
            name = schema["$ref"].rpartition("/")[2]
            return self.choices(document["components"]["schemas"][name], document)
        if options := schema.get("anyOf") or schema.get("oneOf"):
            return [choice for option in options for choice in self.choices(option, document)]
        return [schema]

    def lost(self, old, new, path, *, sent):
        """What `old` has and `new` lacks. A document that the client `sent` may need no more."""
        found = []
        for was in self.choices(old, self.old):
            alike = [
                now for now in self.choices(new, self.new) if now.get("type") == was.get("type")
            ]
            losses = [self.lost_by_one(was, now, path, sent) for now in alike]
            found += min(losses, key=len, default=[f"{path}: {was.get('type')}"])
        return found

    def lost_by_one(self, was, now, path, sent):
        def values(schema):
            return {*schema.get("enum", ()), *([schema["const"]] if "const" in schema else ())}

        found = [f"{path}: {value}" for value in values(was) - values(now) if values(now)]
        if sent:
            needed = {*now.get("required", ())} - {*was.get("required", ())}
            found += [f"{path}.{name} is required" for name in needed]
        for name, field in was.get("properties", {}).items():
            if name in now.get("properties", {}):
                found += self.lost(field, now["properties"][name], f"{path}.{name}", sent=sent)
            else:
                found.append(f"{path}.{name}")
        for part in ("items", "additionalProperties"):
            if isinstance(was.get(part), dict):
                found += self.lost(was[part], now[part], f"{path}[]", sent=sent)
        return found


def parts(operation):
    """Each schema of an operation, by where it stands."""
    found = {
        ("parameter", p["in"], p["name"]): p["schema"] for p in operation.get("parameters", [])
    }
    bodies = {"request": operation.get("requestBody", {})} | operation["responses"]
    for place, body in bodies.items():
        found |= {(place, kind): item["schema"] for kind, item in body.get("content", {}).items()}
    return found


def needs(operation):
    return {p["name"] for p in operation.get("parameters", []) if p.get("required")}


@pytest.mark.parametrize("side", SIDES)
def test_every_released_route_parameter_and_field_is_still_there(services, side):
    old, new = released(f"{side}-openapi.json"), services[side].http.get("/openapi.json").json()
    schemas, found = Schemas(old, new), []
    for path, methods in old["paths"].items():
        for method, was in methods.items():
            now = new["paths"][path][method]
            assert (now["operationId"], needs(now)) == (was["operationId"], needs(was))
            for place, schema in parts(was).items():
                sent = place[0] in ("parameter", "request")
                found += schemas.lost(schema, parts(now)[place], f"{path} {place}", sent=sent)
    assert found == []
