"""Datasets and their versions."""

from sqlalchemy import ForeignKey, String
from sqlalchemy.orm import Mapped, mapped_column

from gaprisk.app.datasets.schemas import DatasetVersion
from gaprisk.app.versions.store import Versions
from gaprisk.app.versions.tables import Version, Versioned
from gaprisk.files.options import Kind


class Dataset(Versioned):
    __tablename__ = "datasets"

    kind: Mapped[Kind] = mapped_column(String)


class DatasetEdition(Version):
    """The content is NumPy arrays in an npz archive."""

    __tablename__ = "dataset_versions"

    record_id: Mapped[str] = mapped_column(
        "dataset_id", ForeignKey(Dataset.id, ondelete="CASCADE"), primary_key=True
    )


DATASETS = Versions("dataset", Dataset, DatasetEdition, DatasetVersion)
