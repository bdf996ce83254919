export type { Camera } from './speakers.js';
export type { MicrophoneStatus } from './microphone.js';
export type { LiveKitRoom } from './track-exchange.js';
export { startVoice, type Voice, type VoiceEvent, type VoiceOptions } from './voice.js';
