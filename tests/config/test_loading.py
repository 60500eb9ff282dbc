"""What loading the settings warns of, and the files that they may name."""

import pytest

from ccam.config.loading import load_settings


@pytest.mark.parametrize("text", ["", "\n\n", "# grid.n = 96\n", "\ufeff"])
def test_a_file_without_settings_gets_a_warning(tmp_path, text):
    (tmp_path / "run.toml").write_text(text)
    notes = []
    assert load_settings(tmp_path / "run.toml", notes=notes) == load_settings(None)
    assert len(notes) == 1
    assert notes[0].startswith(f"Warning: {tmp_path / 'run.toml'} holds no settings")


def test_a_file_with_settings_and_no_file_get_none(tmp_path):
    (tmp_path / "run.toml").write_text("grid.n = 12")
    notes = []
    for source in (tmp_path / "run.toml", "australia", None):
        load_settings(source, notes=notes)
    assert notes == []


def test_a_folder_may_be_named_as_input(tmp_path):
    (tmp_path / "host.zarr").mkdir()
    (tmp_path / "run.toml").write_text('initial.files = "host.zarr/"\ngrid.orography = "host.zarr"')
    settings = load_settings(tmp_path / "run.toml")
    assert settings.initial.files == [settings.grid.orography] == [str(tmp_path / "host.zarr")]
