export { compareCodecs } from './codecs.js';
export { drawGame, drawSnapshots, moveObjects, sendSnapshots } from './crowd.js';
export { every, Pair } from './pair.js';
export { Playback } from './playback.js';
export { avatarAt } from './samples.js';
export { countStates, playScene } from './scene.js';
