export { bridge } from './bridge.js';
export type { RtpStats } from './member.js';
export { OpusEndpoint, type OpusEndpointOptions } from './opus-endpoint.js';
export type { UdpOptions, UdpSession } from './udp-session.js';
export { RtpEndpoint, type RtpEndpointOptions, type RtpRemote } from './rtp-endpoint.js';
