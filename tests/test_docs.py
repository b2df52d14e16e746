from docs import generate


def test_the_key_reference_is_current():
    message = "run `python -m docs.generate`"
    assert generate.PAGE.read_text(encoding="utf-8") == generate.study_keys(), message
