"""Networks that see only rewards find the cascade that the theory predicts."""

from examples.trainers.torch_q_regression import CASCADE, judge, train


def test_the_cascade_is_learned_from_rewards():
    policy, _ = train(CASCADE, steps=800)
    report, obedient = judge(CASCADE, policy), judge(CASCADE, "obedient")
    row = next(row for row in report.vertiports[0].roles if row.role == "occupy")

    # Only a response to the others' deviations is above the bound: obedience gives 0, and a best
    # response to obedient others 4.95%.
    assert report.verdict == "violated"
    assert row.low > report.bound
    assert abs(row.rate - row.settled) < abs(row.rate - row.predicted)
    # Networks that deviate at random break the bound too, but they regret it.
    for learned, unlearned in zip(report.vertiports, obedient.vertiports, strict=True):
        assert learned.regret_high < unlearned.regret_low
