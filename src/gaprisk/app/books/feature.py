"""Books."""

from gaprisk.app.books.routes import router
from gaprisk.app.core.uploads import BODY_LIMIT
from gaprisk.app.features import Feature

feature = Feature(routers=[router], body_limits={"/v1/books*": BODY_LIMIT})
