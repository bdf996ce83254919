// Bundled by the test, with React's development build: only that one mounts twice.

import { createElement, StrictMode, useEffect, useMemo, useState } from 'react';
import { flushSync } from 'react-dom';
import { createRoot } from 'react-dom/client';

window.mounts = 0;
window.failures = [];

function createGame() {
  const game = new GameState();
  game.on('error', ({ error }) => failures.push(`${error.code}: ${error.message}`));
  return game;
}

/** Joins the page's connection, which outlives every component. */
function join(game) {
  mounts++;
  window.game = game;
  return window.transceiver ? game.attach(transceiver) : game.connect(pc);
}

function useLink(game) {
  useEffect(() => {
    const link = join(game);
    return () => void link.close();
  }, [game]);
}

const COMPONENTS = {
  useEffect() {
    useEffect(() => {
      const game = createGame();
      join(game);
      return () => void game.close();
    }, []);
  },
  useState: () => useLink(useState(createGame)[0]),
  useMemo: () => useLink(useMemo(createGame, [])),
};

let root;

/** Mounts a component that makes its game in this hook, in place of the one before. */
window.mount = (hook) => {
  root?.unmount();
  root = createRoot(document.createElement('div'));
  flushSync(() => root.render(createElement(StrictMode, null, createElement(COMPONENTS[hook]))));
};
