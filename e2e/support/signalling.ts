import { ADDRESS } from './browsers.js';

/** Keeps one UDP candidate on the test address, and points it at the relay if there is one. */
export function confine(description, relay, side) {
  const pattern = new RegExp(
    `^a=candidate:\\S+ 1 udp \\d+ ${ADDRESS} (\\d+) typ host.*\\r\\n`,
    'im',
  );
  const [line, port] = pattern.exec(description.sdp) ?? [];
  if (!line) throw new Error(`No UDP candidate on ${ADDRESS} in:\n${description.sdp}`);
  const kept = relay
    ? line.replace(` ${port} typ`, ` ${relay.standInFor(side, Number(port))} typ`)
    : line;
  return {
    ...description,
    sdp: description.sdp.replace(/^a=candidate:.*\r\n/gm, (each) => (each === line ? kept : '')),
  };
}

/** One plain offer and answer between the connections that two pages keep under `names`. `offer` is one that is made already. */
export async function negotiate(
  offerer,
  answerer,
  { relay, names = ['pc', 'pc'], edit = (sdp) => sdp, offer: made } = {},
) {
  const pass = (description, side) =>
    confine({ ...description, sdp: edit(description.sdp) }, relay, side);
  const offer = pass(
    made ?? (await offerer.evaluate((name) => describe(window[name]), names[0])),
    0,
  );
  const answer = await answerer.evaluate(
    async ([name, offer]) => {
      await window[name].setRemoteDescription(offer);
      return describe(window[name]);
    },
    [names[1], offer],
  );
  await offerer.evaluate(
    ([name, answer]) => window[name].setRemoteDescription(answer),
    [names[0], pass(answer, 1)],
  );
}

/**
 * The pattern of the WebRTC specification, with `a` polite. Unless `collide` is false, the first two
 * offers collide. Each page counts its `offers`, and takes no signal while `held` is pending.
 */
export async function negotiatePerfectly(a, b, { collide = true } = {}) {
  for (const [page, other] of [
    [a, b],
    [b, a],
  ]) {
    let delivered = Promise.resolve();
    await page.exposeFunction('signal', ({ description, candidate }) => {
      const isAllowed = (line) => line.includes(` ${ADDRESS} `) && / udp /i.test(line);
      if (candidate && !isAllowed(candidate.candidate)) return;
      if (description)
        description.sdp = description.sdp.replace(/^a=candidate:.*\r\n/gm, (line) =>
          isAllowed(line) ? line : '',
        );
      // A page that has closed at the end of a test needs no more signals.
      delivered = delivered
        .then(() => other.evaluate((each) => onSignal(each), { description, candidate }))
        .catch(() => undefined);
    });
    await page.evaluate(
      ([polite, collide]) => {
        window.offers = 0;
        window.isOffering = false;
        let firstOfferMade;
        if (collide) window.held = new Promise((resolve) => (firstOfferMade = resolve));
        const sendDescription = async () => {
          await pc.setLocalDescription();
          signal({ description: pc.localDescription.toJSON() });
        };
        pc.onicecandidate = ({ candidate }) =>
          candidate?.candidate && signal({ candidate: candidate.toJSON() });
        pc.onnegotiationneeded = async () => {
          offers++;
          isOffering = true;
          await sendDescription();
          isOffering = false;
          firstOfferMade?.();
        };
        window.onSignal = async ({ description, candidate }) => {
          await window.held;
          try {
            // A candidate may belong to an offer that has been ignored or rolled back.
            if (candidate) return await pc.addIceCandidate(candidate).catch(() => undefined);
            const ignoring =
              description.type === 'offer' &&
              !polite &&
              (isOffering || pc.signalingState !== 'stable');
            if (ignoring) return;
            await pc.setRemoteDescription(description);
            if (description.type !== 'offer') return;
            if ((await window.beforeAnswer?.(description, polite)) === 'declined') return;
            await sendDescription();
          } catch (error) {
            reportError(error);
          }
        };
      },
      [page === a, collide],
    );
  }
}
