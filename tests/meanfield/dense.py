"""The master equation as a dense matrix, written straight from the rules, and small networks to try it on."""

import itertools

import numpy as np
from scipy.linalg import expm

import abm
from abm.networks import Annealed, Network

LINKS = [(0, 1), (1, 2), (2, 0), (2, 3), (3, 4)]
WEIGHTS = [0.5, 2.0, 1.0, 1.5, 0.7, 1.2]
ANNEALED = np.array([[3, 1.4, 0.2, 0], [1.4, 0, 0.5, 0.3], [0.2, 0.5, 1, 0.8], [0, 0.3, 0.8, 0]])


def small_networks():
    """Each with its matrix of [source, target]."""
    plain = Network.from_edges(LINKS)
    one_way = Network.from_edges([*LINKS, (4, 1)], weights=WEIGHTS, directed=True)
    return {
        "plain": (plain, plain.to_scipy().toarray()),
        "weighted and directed": (one_way, one_way.to_scipy().toarray()),
        "annealed": (Annealed(ANNEALED), ANNEALED),
    }


def states_and_matrix(where, links, model):
    """All states as words, and the generator or transition matrix [from, to]."""
    n, beta = len(links), model.beta
    mu = np.broadcast_to(model.mu, n)
    following = {
        abm.SIS: {"S": "I", "I": "S"},
        abm.SIR: {"S": "I", "I": "R", "R": "R"},
        abm.SEIR: {"S": "E", "E": "I", "I": "R", "R": "R"},
    }[type(model)]
    states = ["".join(word) for word in itertools.product(following, repeat=n)]
    index = {state: position for position, state in enumerate(states)}

    def leaves(state, node):
        if state[node] != "S":
            return {"I": mu[node], "E": getattr(model, "sigma", 0), "R": 0}[state[node]]
        sources = np.array([links[j, node] for j in range(n) if state[j] == "I"])
        if not model.discrete:
            return beta * sources.sum()
        escapes = 1 - beta * np.minimum(sources, 1) if isinstance(where, Annealed) else (1 - beta) ** sources
        return 1 - escapes.prod()

    matrix = np.zeros((len(states),) * 2)
    for state in states:
        rates = np.array([leaves(state, node) for node in range(n)])
        for moves in itertools.product([False, True], repeat=n) if model.discrete else np.eye(n, dtype=bool):
            target = "".join(following[now] if move else now for now, move in zip(state, moves, strict=True))
            chance = np.where(moves, rates, 1 - rates).prod() if model.discrete else rates @ moves
            matrix[index[state], index[target]] += chance
        if not model.discrete:
            matrix[index[state], index[state]] -= rates.sum()
    return states, matrix


def law_at(time, matrix, start, discrete):
    return start @ (np.linalg.matrix_power(matrix, int(time)) if discrete else expm(matrix * time))


def uniform_over(states, n_infected):
    start = np.array([set(word) <= {"S", "I"} and word.count("I") == n_infected for word in states])
    return start / start.sum()


def holds(states, letters):
    return np.array([[letter in letters for letter in word] for word in states], dtype=float)
