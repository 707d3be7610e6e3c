from prometheus_client.parser import text_string_to_metric_families

from rtwarn.service.monitoring.metrics import _gauge_by


def test_a_gauge_of_many_samples_reads_back_whatever_its_labels_hold():
    values = {'tower "A"': True, "back\\slash": 0.25, "two\nlines": -3e-7, "工場": 0}
    text = _gauge_by("target", "some", "What it means.", values).decode()
    [family] = text_string_to_metric_families(text)
    assert (family.name, family.type, family.documentation) == (
        "rtwarn_some",
        "gauge",
        "What it means.",
    )
    assert {sample.labels["target"]: sample.value for sample in family.samples} == values
