"""Datasets."""

from gaprisk.app.core.uploads import BODY_LIMIT
from gaprisk.app.datasets.routes import router
from gaprisk.app.features import Feature

feature = Feature(routers=[router], body_limits={"/v1/datasets*": BODY_LIMIT})
