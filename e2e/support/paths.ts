import { ADDRESS } from './browsers.js';
import { Relay } from './relay.js';

/** Each ICE generation goes through a relay of its own, and the pages learn of no other path. */
export async function routeThroughRelays(pages) {
  const paths = {
    relays: [],
    isBlocked: false,
    unblock() {
      paths.isBlocked = false;
      for (const relay of paths.relays) relay.set({ down: false });
    },
    close: () => paths.relays.forEach((relay) => relay.close()),
  };
  const starting = [];
  for (const [side, page] of pages.entries()) {
    await page.exposeFunction('standInFor', async (generation, port) => {
      const relay = await (starting[generation] ??= Relay.start());
      if (!paths.relays[generation]) relay.set({ down: paths.isBlocked });
      paths.relays[generation] = relay;
      return relay.standInFor(1 - side, port);
    });
    await page.evaluate((address) => {
      const { addIceCandidate } = RTCPeerConnection.prototype;
      const generations = [];
      RTCPeerConnection.prototype.addIceCandidate = async function (given) {
        const fields = given.candidate.split(' ');
        if (fields[4] !== address || !/udp/i.test(fields[2])) return;
        if (generations.includes(given.usernameFragment)) return;
        fields[5] = await standInFor(generations.push(given.usernameFragment) - 1, +fields[5]);
        await addIceCandidate.call(this, { ...given, candidate: fields.join(' ') });
      };
      const { setRemoteDescription } = RTCPeerConnection.prototype;
      RTCPeerConnection.prototype.setRemoteDescription = function ({ type, sdp }) {
        return setRemoteDescription.call(this, {
          type,
          sdp: sdp.replace(/^a=(end-of-)?candidate.*\r\n/gm, ''),
        });
      };
    }, ADDRESS);
  }
  return paths;
}
