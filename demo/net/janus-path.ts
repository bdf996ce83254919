/** Where the demo's server passes WebSockets on to Janus. */
export const JANUS_PATH = '/janus';
