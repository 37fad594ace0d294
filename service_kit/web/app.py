"""The FastAPI application around a service's routes, with docs that need no internet."""

from collections.abc import Sequence
from importlib import metadata
from typing import Any

from fastapi import APIRouter, FastAPI
from fastapi.openapi.docs import get_swagger_ui_html
from fastapi.responses import HTMLResponse
from fastapi.staticfiles import StaticFiles
from pydantic import BaseModel
from pydantic.json_schema import models_json_schema

from service_kit.web.observe import Observe
from service_kit.web.problems import Problem, answer_errors_with_problems
from service_kit.web.routes import health_routes
from service_kit.web.service import Service


def new_app(
    service: Service[Any],
    *,
    title: str,
    description: str,
    routers: Sequence[APIRouter],
    bodies: Sequence[type[BaseModel]],
) -> FastAPI:
    """`bodies` are the models that the routes name in `describe_body`."""
    app = FastAPI(
        title=title,
        description=description,
        version=_version(),
        docs_url=None,
        redoc_url=None,
        redirect_slashes=False,
        separate_input_output_schemas=False,
        generate_unique_id_function=lambda route: route.name,
    )
    app.add_middleware(Observe, metrics=service.metrics)
    answer_errors_with_problems(app)
    for router in (*routers, health_routes(service)):
        app.include_router(router)
    _add_schemas(app, [Problem, *bodies])
    _add_docs(app)
    return app


def _version() -> str:
    try:
        return metadata.version("iegs-dispatch")
    except metadata.PackageNotFoundError:
        return "unknown"


def _add_schemas(app: FastAPI, models: Sequence[type[BaseModel]]) -> None:
    generate = app.openapi

    def with_schemas() -> dict[str, Any]:
        document = generate()
        schemas = document["components"]["schemas"]
        if Problem.__name__ not in schemas:
            _, found = models_json_schema(
                [(model, "validation") for model in models],
                ref_template="#/components/schemas/{model}",
            )
            document["components"]["schemas"] = dict(sorted((found["$defs"] | schemas).items()))
        return document

    app.openapi = with_schemas  # type: ignore[method-assign]


def _add_docs(app: FastAPI) -> None:
    app.mount("/docs/assets", StaticFiles(packages=[("fastapi_swagger", "resources")]))

    @app.get("/docs", include_in_schema=False)
    async def docs() -> HTMLResponse:
        return get_swagger_ui_html(
            title=app.title,
            openapi_url="openapi.json",
            swagger_js_url="docs/assets/swagger-ui-bundle.js",
            swagger_css_url="docs/assets/swagger-ui.css",
            swagger_favicon_url="docs/assets/favicon-32x32.png",
            swagger_ui_parameters={"validatorUrl": None, "tryItOutEnabled": True},
        )
