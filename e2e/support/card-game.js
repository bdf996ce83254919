// The types of a small card game. It is also loaded into pages, as text, and so imports nothing.

export function cardGame(
  { defineType, defineMessage },
  { isSwapped = false, isNewer = false } = {},
) {
  const seat = {
    type: 'struct',
    fields: { name: 'string', at: { type: 'vector2', interpolate: true, default: { x: 0, y: 0 } } },
  };
  return [
    defineType({
      name: 'Table',
      fields: {
        round: { type: 'u8', default: 0 },
        seats: { type: 'map', of: seat, default: {} },
        notes: { type: 'json', default: null },
        ...(isNewer && { stake: { type: 'u8', optional: true } }),
      },
    }),
    defineType({
      name: 'Tally',
      fields: { count: 'u8', ...(isNewer && { by: { type: 'u8', optional: true } }) },
    }),
    defineType({ name: 'Hand', fields: { cards: { type: 'array', of: 'string' } } }),
    defineType({
      name: 'Wallet',
      fields: isSwapped ? { gems: 'u8', coins: 'u8' } : { coins: 'u8', gems: 'u8' },
    }),
    defineMessage({ name: 'Buy', fields: { item: 'string' }, reply: { coins: 'u32' } }),
  ];
}

export async function loadCards(page, version = {}) {
  await page.evaluate(`void (window.types = (${cardGame})(window, ${JSON.stringify(version)}))`);
}
