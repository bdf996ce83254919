import { expectSpatialVoice, wireVoice } from '../support/voices.js';
import { expectHeads, test } from './fixtures.js';

test("startVoice plays LiveKit's room from its places, and leaves the carriers alone", async ({
  join,
}) => {
  const [ann, bob] = [await join('ann'), await join('bob')];
  await Promise.all([wireVoice(ann, 900), wireVoice(bob, 1300)]);
  await expectSpatialVoice(ann, bob, 'ann');
  await expectHeads({ ann, bob }, 1);
});
