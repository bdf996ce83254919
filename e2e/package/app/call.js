/** A real call between two games in one page. Resolves to the x that one heard from the other. */
export async function call(GameState, options) {
  const games = [new GameState(options), new GameState(options)];
  const failed = Promise.race(games.map((game) => game.waitFor('error')));
  const [near, far] = games.map((game) => {
    const pc = new RTCPeerConnection();
    game.connect(pc);
    return pc;
  });
  Object.assign(window, { games, near, far });
  const rotation = { x: 0, y: 0, z: 0, w: 1 };
  games[0].publish({ type: 'Head1', id: 1, position: { x: 42, y: 0, z: 0 }, rotation });
  // If the far game's worker fails first, its wait rejects with the same error.
  const heard = games[1].waitFor('Head1').catch((error) => ({ error }));
  const { object, error } = await Promise.race([heard, failed]);
  return error ? `${error.code}: ${error.message}` : object.position.x;
}
