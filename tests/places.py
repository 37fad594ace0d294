"""Where the tests find their data."""

from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
DATA = ROOT / "tests" / "data"
PUBLIC = ROOT.parent / "shared" / "public"
CASES = ["e22-n10", "e39-n20", "e118-n40"]

needs_public = pytest.mark.skipif(not PUBLIC.is_dir(), reason="the public data is absent")
