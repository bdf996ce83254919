/** What one client can ask of the server. docs/reference/room-server.md states each of these. */
export const LIMITS = {
  /** An offer with a few video tracks takes about 20 kB. */
  messageBytes: 131_072,
  /** Joining a full room takes an offer and a handful of candidates for each other player. */
  messages: { burst: 1000, perSecond: 200 },
  bytes: { burst: 2_000_000, perSecond: 256_000 },
  /** For one room. Each join makes every player there negotiate, at the cost of its own allowance. */
  joins: { burst: 300, perSecond: 20 },
  /** From one change of a player's data to the next, since each goes to the whole room. */
  dataGapMs: 200,
  /** What may wait to be sent to a client that does not read. */
  unsentBytes: 1_000_000,
  /** Past this much, packets for such a client are dropped. */
  unsentFrameBytes: 64_000,
  /** For the `iceServers` function, before a player joins without its answer. */
  iceServersMs: 1500,
  /** Sockets that are open and not yet in a room. */
  waitingSockets: 1024,
  /** From opening a socket to being admitted, the `admit` hook included. */
  joinMs: 10_000,
  /** A socket that has not answered one ping by the next is dropped. */
  pingMs: 10_000,
  /** How long the holder of an id has to show that it is still there, when another asks for that id. */
  challengeMs: 1000,
  /** For a client to answer our close frame. */
  closeMs: 1000,
  /** Of a room's name and of a player's id, in UTF-16 units. */
  nameLength: 128,
  /** Wrong codes, from one address and from all together. */
  guesses: { burst: 20, perSecond: 0.2 },
  guessesOfAll: { burst: 1000, perSecond: 50 },
  /** How long a room that the server's code has made waits for its first player. */
  reservedMs: 60_000,
  /** In a mesh that is listed or has a random name, how long a place is kept for a page that reloads. */
  keptPlaceMs: 10_000,
  /** A process that has not reached Redis for this long counts as dead. */
  leaseMs: 4000,

  // These hold for each player of a server that runs the game. docs/reference/server-games.md states them.
  packets: { burst: 1000, perSecond: 500 },
  packetBytes: { burst: 600_000, perSecond: 256_000 },
  /** States, removals and messages. A packet of deltas can hold hundreds. */
  updates: { burst: 10_000, perSecond: 5000 },
  /** Packets past those limits, before the player is removed. */
  excess: { burst: 2000, perSecond: 200 },
  /** Of its microphone, which sends 50 packets a second at 32 kbit/s. The bursts cover a stall on the way. */
  voicePackets: { burst: 50, perSecond: 60 },
  voiceBytes: { burst: 8000, perSecond: 8000 },
  voicePacketBytes: 600,
  /** New connections. */
  calls: { burst: 5, perSecond: 0.5 },
};

export type Limits = typeof LIMITS;
