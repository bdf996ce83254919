export { connectLiveKit, type LiveKitLink, type LiveKitOptions } from './connect-livekit.js';
