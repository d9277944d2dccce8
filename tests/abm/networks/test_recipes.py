import pytest

from abm import InputError, networks
from abm.networks.ensemble import Ensemble
from abm.networks.recipes import KINDS, from_recipe, is_recipe, to_recipe

RECIPES = {
    "ba:n=10000,m=3": networks.BarabasiAlbert(10_000, 3),
    "ba:n=100,m=3,m0=10": networks.BarabasiAlbert(100, 3, m0=10),
    "powerlaw:n=5000,gamma=2.6": networks.PowerLaw(5000, 2.6),
    "powerlaw:n=500,gamma=3,k_min=1,k_max=natural,mean_degree=4": networks.PowerLaw(
        500, 3, 1, k_max="natural", mean_degree=4
    ),
    "configuration:degrees=3,2,2,1": networks.Configuration([3, 2, 2, 1]),
    "static:n=100,gamma=2.5,m=1.5": networks.StaticModel(100, 2.5, 1.5),
    "er:n=100,mean_degree=4": networks.ErdosRenyi(100, 4),
    "regular:n=100,k=6": networks.RandomRegular(100, 6),
    "ws:n=100,k=4,p=1e-05": networks.WattsStrogatz(100, 4, 1e-5),
    "lattice:shape=100": networks.Lattice(100),
    "lattice:shape=10x20,periodic=false": networks.Lattice((10, 20), periodic=False),
    "growth:n=10000,links=3": networks.Growth(10_000, 3),
    "growth:n=100,links=3,m0=4,interval=0.5,avoidance=0": networks.Growth(100, 3, 4, 0.5, 0),
}


@pytest.mark.parametrize(("text", "network"), RECIPES.items())
def test_recipes_round_trip(text, network):
    assert is_recipe(text)
    assert from_recipe(text) == network
    assert to_recipe(network) == text


def test_every_ensemble_has_a_recipe():
    public = [getattr(networks, name) for name in networks.__all__]
    ensembles = {kind for kind in public if isinstance(kind, type) and issubclass(kind, Ensemble)}
    assert ensembles | {networks.Growth} == set(KINDS.values())


def test_loose_spelling():
    assert from_recipe(" BA: m = 3, n = 1e5,") == networks.BarabasiAlbert(100_000, 3)
    assert from_recipe("lattice:shape=3,4,periodic=False") == networks.Lattice((3, 4), periodic=False)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("powerlow:n=10", "did you mean 'powerlaw'"),
        ("ba", r"lacks n and m: write ba:n=\.\.\.,m=\.\.\."),
        ("ba:n=100", "lacks m"),
        ("ba:n=100,k=3", "unknown ba key 'k'"),
        ("ba:n=100,n=200,m=3", "twice"),
        ("ba:100,3", "key=value"),
        ("ba:n=100;m=3", "key=value"),
        ("ba:n=,m=3", "key=value"),
        ("ba:n=10,000,m=3", "n must be a number"),
        ("ba:n=1e12,m=3", "memory"),
        ("growth:n=100,links=3,kernel=f", "unknown growth key"),
        ("lattice:shape=5,periodic=maybe", "True or False"),
    ],
)
def test_wrong_recipes_say_why(text, message):
    assert is_recipe(text)
    with pytest.raises(InputError, match=message):
        from_recipe(text)


def test_files_are_not_recipes(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "ba").touch()
    assert not any(map(is_recipe, ["ba", "missing.txt", r"C:\data\n=5.txt", "runs/n=5.txt", ""]))


def test_titles_stay_short():
    assert to_recipe(networks.Configuration([1] * 1000)) == "configuration:degrees=" + "1," * 20 + "..."
    assert to_recipe(networks.Growth(100, 3, kernel=max)) == "growth:n=100,links=3,kernel=custom"
