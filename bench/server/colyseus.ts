// Colyseus at its best: the narrowest fields, its own inputs and fixed step, and a patch straight after each.

import { defineRoom, defineServer, Room } from '@colyseus/core';
import { Encoder, schema, t } from '@colyseus/schema';
import { Client } from '@colyseus/sdk';
import { WebSocketTransport } from '@colyseus/ws-transport';
import { HEADING, PORT, POSITION, RATE, startOf, step } from './scene.js';

Encoder.BUFFER_SIZE = 1 << 16;
const quantized = ({ step, min, bits }) =>
  t.quantized({ min, max: min + step * (2 ** bits - 1), bits });
const Ship = schema({
  x: quantized(POSITION),
  y: quantized(POSITION),
  heading: quantized(HEADING),
});
const State = schema({ tick: t.uint16(), ships: t.array(Ship) });
const Steer = schema({ turn: t.int8() });

export async function serve(onTick, { rate = RATE, roomSize = Infinity }) {
  class Bench extends Room {
    maxClients = roomSize;
    state = new State();
    inputs = this.defineInput(Steer);
    /** By session, each ship before it is rounded. */
    exact = new Map();

    onCreate() {
      this.setFixedTimestep(({ dt }) => {
        for (const [session, { ship, shown }] of this.exact) {
          for (const { turn } of this.inputs.get(session)) step(ship, turn, dt);
          shown.x = ship.x;
          shown.y = ship.y;
          shown.heading = ship.heading;
        }
        this.state.tick = onTick() & 0xffff;
        this.broadcastPatch();
      }, rate);
      this.patchRate = null;
    }

    onJoin({ sessionId }) {
      const ship = startOf(this.exact.size);
      const shown = Object.assign(new Ship(), ship);
      this.exact.set(sessionId, { ship, shown });
      this.state.ships.push(shown);
    }
  }
  const options = {
    greet: false,
    transport: new WebSocketTransport(),
    rooms: { bench: defineRoom(Bench) },
  };
  await defineServer(options).listen(PORT, '0.0.0.0');
}

export async function join({ host, readTurn, onTick }) {
  const room = await new Client(`ws://${host}:${PORT}`).joinOrCreate('bench');
  const input = room.input();
  if (onTick) room.onStateChange((state) => onTick(state.tick));
  await new Promise((resolve) => room.onStateChange.once(resolve));
  return {
    step() {
      input.data.turn = readTurn();
      input.send();
    },
    leave: () => room.leave(),
    positions: () => [...room.state.ships],
  };
}
