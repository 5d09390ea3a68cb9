import numpy as np
import pytest

from entroprint import Entroprint, InvalidInput, UnusableAudio
from entroprint.lab import effects, synth
from entroprint.lab.conditions import CONDITIONS, Scene, excerpt
from tests.support.sounds import cut, silence, tune, wav, written


@pytest.mark.parametrize("name", CONDITIONS)
def test_every_condition_is_found_with_its_offset_pitch_and_tempo(tunes, name):
    condition = CONDITIONS[name]
    query = excerpt(
        tune(3), condition, Scene(np.random.default_rng(1), synth.speech(0, 20)), seconds=5
    )
    match = tunes.identify(wav(query.samples)).match
    assert match.track.id == 3
    assert match.offset_s == pytest.approx(query.offset_s, abs=0.05)
    assert match.pitch_semitones == pytest.approx(condition.pitch_semitones, abs=0.25)
    assert match.tempo == pytest.approx(condition.tempo, rel=0.02)
    assert (match.stage == "rescaled") == (condition.group == "scale")


@pytest.mark.parametrize(
    ("semitones", "tempo"), [(2.5, 1), (-2.5, 1), (0, 0.78), (0, 1.28), (-0.8, 1.04), (0.7, 0.96)]
)
def test_the_ends_of_the_range_and_both_changes_at_once(tunes, semitones, tempo):
    query = effects.rescale(cut(tune(2), 4, 8), semitones=semitones, tempo=tempo)
    match = tunes.identify(wav(query)).match
    assert match.track.id == 2
    assert match.pitch_semitones == pytest.approx(semitones, abs=0.25)
    assert match.tempo == pytest.approx(tempo, rel=0.02)


def test_fast_is_the_hamming_stage_alone(tunes):
    assert tunes.identify(wav(cut(tune(1), 7.77)), effort="fast").match.stage == "hamming"
    faster = wav(effects.change_speed(cut(tune(1), 5), 1.12))
    assert tunes.identify(faster, effort="fast").reason == "no_match"
    assert tunes.identify(faster).match.stage == "rescaled"


def test_a_file_finds_itself(tunes):
    match = tunes.identify(wav(tune(4))).match
    assert (match.track.id, match.offset_s, match.bit_error_rate, match.confidence) == (4, 0, 0, 1)


def test_a_long_sped_up_query_has_its_true_offset_and_tempo(tunes):
    match = tunes.identify(wav(effects.change_speed(tune(4), 1.013))).match
    assert (match.offset_s, match.tempo) == (
        pytest.approx(0, abs=0.05),
        pytest.approx(1.013, abs=0.002),
    )


@pytest.mark.parametrize(
    ("query", "offset_s"),
    [
        (lambda: cut(tune(5), 9.1, 1.5), 9.1),
        (lambda: np.concatenate([silence(2.5), cut(tune(5), 0, 2.5)]), -2.5),
        (lambda: np.concatenate([cut(tune(5), 17.2, 2.8), synth.speech(1, 2.2)]), 17.2),
        (lambda: np.concatenate([silence(40), cut(tune(5), 6)]), -34),
        (lambda: np.concatenate([tune(99), cut(tune(5), 3), synth.speech(1, 30)]), -17),
        (lambda: np.concatenate([silence(120), cut(tune(5), 6)]), -114),
    ],
    ids=[
        "short",
        "before the start",
        "past the end",
        "silence first",
        "amid other sound",
        "mapped",
    ],
)
def test_queries_of_any_length_with_other_sound_around(tunes, query, offset_s):
    match = tunes.identify(wav(query())).match
    assert (match.track.id, match.offset_s) == (5, pytest.approx(offset_s, abs=0.05))


def test_the_offset_holds_past_minute_40(tmp_path):
    with Entroprint(data_dir=tmp_path) as catalog:
        catalog.enroll(written(np.concatenate([silence(2460), tune(1)]), "FLAC", rate=16000))
        assert catalog.identify(wav(cut(tune(1), 7.3))).match.offset_s == pytest.approx(
            2467.3, abs=0.05
        )


def test_where_two_tracks_hold_the_passage_both_are_candidates(catalog):
    whole = catalog.enroll(wav(tune(1)))
    medley = catalog.enroll(wav(np.concatenate([cut(tune(2), 0, 7.05), cut(tune(1), 5, 10)])))
    answer = catalog.identify(wav(cut(tune(1), 8)))
    offsets = {c.track.id: c.offset_s for c in answer.candidates if c.confidence > 0.999}
    assert offsets == pytest.approx({whole.id: 8, medley.id: 10.05}, abs=0.05)
    assert catalog.identify(wav(tune(1))).match.track.id == whole.id
    assert len(catalog.identify(wav(cut(tune(1), 8)), limit=1).candidates) == 1


def test_what_is_not_an_enrolled_recording_matches_nothing(tmp_path):
    rng = np.random.default_rng(0)
    with Entroprint(data_dir=tmp_path) as catalog:
        catalog.enroll(wav(np.concatenate([silence(8), tune(1), silence(8)])))
        catalog.enroll(wav(tune(2) + synth.clicks(120, 20)))
        catalog.enroll(wav(np.concatenate([synth.clicks(120, 10), tune(3)])))
        sounds = synth.non_music(rng, 5) | {
            "clicks": synth.clicks(120, 5),
            "speech": synth.speech(3, 5),
        }
        sounds |= {f"tune {seed}": cut(tune(seed), 4) for seed in range(90, 100)}
        reasons = {name: catalog.identify(wav(sound)).reason for name, sound in sounds.items()}
    assert reasons == dict.fromkeys(sounds, "no_match") | {"silence": "silence"}


def test_an_empty_catalog_says_so(catalog):
    answer = catalog.identify(wav(cut(tune(1), 0)))
    assert (answer.match, answer.reason, answer.candidates, answer.duration_s) == (
        None,
        "empty_catalog",
        [],
        5,
    )


def test_a_narrow_track_is_found_by_a_wide_query_with_few_errors(tmp_path):
    with Entroprint(data_dir=tmp_path) as catalog:
        catalog.enroll(written(tune(1), rate=8000))
        assert catalog.identify(wav(tune(1))).match.bit_error_rate < 0.03


def test_an_answer_says_when_the_budget_cut_it_short(tmp_path, tunes):
    assert not tunes.identify(wav(cut(tune(99), 0))).truncated
    with Entroprint(data_dir=tmp_path, query_budget_s=1e-6) as catalog:
        catalog.enroll(wav(tune(1)))
        clean, unknown = (catalog.identify(wav(cut(tune(seed), 3))) for seed in (1, 99))
    assert (clean.match.track.id, clean.truncated) == (1, False)
    assert (unknown.reason, unknown.truncated) == ("no_match", True)


def test_the_abandon_threshold_is_a_setting(tmp_path):
    noisy = wav(
        CONDITIONS["white-noise"].degrade(cut(tune(1), 3), Scene(np.random.default_rng(0), tune(1)))
    )
    for threshold, reason in ((0.0, "no_match"), (0.5, None)):
        with Entroprint(data_dir=tmp_path, abandon_threshold=threshold) as catalog:
            catalog.enroll(wav(tune(1)))
            assert catalog.identify(noisy, effort="fast").reason == reason


def test_evidence_shows_the_bits_that_were_compared(tunes):
    answer = tunes.identify(wav(cut(tune(1), 3.33)), evidence=True)
    shown = answer.evidence
    wrong = (np.array(shown.query_codes) ^ shown.track_codes) & shown.counted
    assert np.shape(shown.entropygram) == (len(shown.query_codes) + 1, 24)
    rate = np.bitwise_count(wrong).sum() / np.bitwise_count(shown.counted).sum()
    assert rate == pytest.approx(answer.match.bit_error_rate, abs=0.01)
    assert tunes.identify(wav(cut(tune(99), 0)), evidence=True).evidence.track_codes is None


def test_bad_calls_name_their_cause(tunes, tmp_path):
    with pytest.raises(UnusableAudio, match=r"too short: 0\.50 s"):
        tunes.identify(wav(cut(tune(1), 0, 0.5)))
    with pytest.raises(InvalidInput, match="No such file"):
        tunes.identify(tmp_path / "missing.wav")
    with pytest.raises(InvalidInput, match="effort"):
        tunes.identify(wav(tune(1)), effort="hard")
    with pytest.raises(InvalidInput, match="path"):
        tunes.identify(tune(1))
