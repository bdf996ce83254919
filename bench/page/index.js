export { compareCodecs } from './codecs.js';
export { crowdRivals } from './crowd-rivals.js';
export { drawGame, drawInstances, moveObjects } from './crowd.js';
export { every, Pair } from './pair.js';
export { Playback } from './playback.js';
export { avatarAt } from './samples.js';
export { countStates, playScene } from './scene.js';
