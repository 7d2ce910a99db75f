"""A correction from one sex, scored on the other, against the stripes of HMD's published table."""

import pytest

from app.formats.readers import Upload, read_dataset
from app.research.cross_sex import score_stripes
from tests.realdata import hmd_file

FILES = {"deaths": "Deaths_lexis.txt", "population": "Population.txt", "exposures": "Exposures_1x1.txt"}
COUNTRIES = "AUT BEL BLR CHE DEUTW DNK ESP FIN FRATNP GBRTENW GRC ITA JPN NOR POL SWE UKR"


@pytest.mark.parametrize("code", COUNTRIES.split())
def test_from_females_alone_males_end_no_worse_than_hmds(code):
    uploads = {table: Upload(name, hmd_file(code, name).read_bytes()) for table, name in FILES.items()}
    males = next(score_stripes(code, read_dataset(uploads)))
    assert males.auto_from_other_sex <= males.published + 0.003
    assert males.inferred_from_other_sex < males.raw
