import numpy as np
import pytest

from tests import cases
from wattsweep.catalog import Catalog


@pytest.fixture
def catalog(tmp_path):
    """Synthetic series for 2024: a flat 10 kW, a varying load, PV, and prices in GBP and EUR."""
    rng = np.random.default_rng(0)
    hour = np.arange(8784) % 24
    catalog = Catalog(str(tmp_path / "catalog"))
    catalog.put("meter", cases.series("load", np.full(8784, 10.0)))
    catalog.put("shop", cases.series("load", rng.uniform(2, 30, 8784)))
    catalog.put("roof", cases.series("pv", 15.0 * ((hour >= 10) & (hour < 14))))
    catalog.put("spot", cases.series("price", rng.uniform(0.05, 0.3, 8784), currency="GBP"))
    catalog.put("euro", cases.series("price", np.full(8784, 0.1), currency="EUR"))
    return catalog
