import fc from 'fast-check';
import { expect, test } from 'vitest';
import { readSignal, SignalStream } from './signal-stream.js';

test('steps arrive once and in order, whatever is lost before a resend', () => {
  const move = fc.tuple(fc.constantFrom('send', 'deliver', 'lose', 'resend'), fc.nat(1));
  fc.assert(
    fc.property(fc.array(move, { maxLength: 200, size: 'max' }), (moves) => {
      const sides = [0, 1].map(() => {
        const inFlight = [];
        return {
          inFlight,
          sent: [],
          got: [],
          stream: new SignalStream((each) => inFlight.push(each)),
        };
      });
      const deliver = (from) => {
        const [signal, to] = [sides[from].inFlight.shift(), sides[1 - from]];
        if (signal) to.got.push(...to.stream.receive(signal));
      };
      for (const [what, from] of moves) {
        const { stream, sent, inFlight } = sides[from];
        if (what === 'send')
          stream.send(sent[sent.push({ type: 'answer', sdp: `${sent.length}` }) - 1]);
        else if (what === 'resend') stream.resend();
        else if (what === 'lose') inFlight.shift();
        else deliver(from);
      }
      for (const from of [0, 1]) {
        sides[from].stream.resend();
        while (sides[from].inFlight.length) deliver(from);
        expect(sides[1 - from].got).toEqual(sides[from].sent);
      }
    }),
    { seed: 1, numRuns: 500 },
  );
});

test('what is acknowledged is not sent again', () => {
  const sent = [];
  const stream = new SignalStream((signal) => sent.push(signal));
  for (const type of ['askTurn', 'grantTurn']) stream.send({ type });
  stream.receive({ received: 1, sent: 0, steps: [] });
  stream.resend();
  expect(sent.at(-1)).toEqual({ received: 0, sent: 1, steps: [{ type: 'grantTurn' }] });
});

test('only a sound signal is read', () => {
  const signal = { visit: 'v', call: 1, received: 0, sent: 0, steps: [{ type: 'askTurn' }] };
  expect(readSignal(JSON.stringify(signal))).toEqual(signal);
  for (const spoiled of [
    { call: -1 },
    { sent: '0' },
    { steps: [null] },
    { steps: {} },
    { visit: 1 },
  ])
    expect(readSignal(JSON.stringify({ ...signal, ...spoiled }))).toBeUndefined();
  expect(readSignal('null')).toBeUndefined();
});
