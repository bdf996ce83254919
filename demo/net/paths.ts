/** Where the demo's server passes WebSockets on to an SFU. */
export const JANUS_PATH = '/janus';
export const LIVEKIT_PATH = '/sfu';
/** Where it gives out tokens for LiveKit. */
export const TOKEN_PATH = '/token';
