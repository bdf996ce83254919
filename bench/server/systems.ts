/** The `serve` and `join` of one system. Any other name is one of our transports, or the last release. */
export function loadSystem(system) {
  if (system === 'colyseus') return import('./colyseus.js');
  return system === 'transport alone' ? import('./transport-alone.js') : import('./ours.js');
}
