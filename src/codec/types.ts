import type { Integer } from './integer.js';

/**
 * Which of the two sets of layouts and tags to write: that of Cisco's gse library, or the IETF
 * draft's.
 */
export type Dialect = 'gse' | 'draft';

/** Any object with `x` and `y`. Getters work, so an engine's own vectors do. */
export interface Vector2 {
  /** The component along the X axis. */
  x: number;
  /** The component along the Y axis. */
  y: number;
}

/** Any object with `x`, `y` and `z`. Getters work, so a three.js vector or a `DOMPoint` does. */
export interface Vector3 {
  /** The component along the X axis. */
  x: number;
  /** The component along the Y axis. */
  y: number;
  /** The component along the Z axis. */
  z: number;
}

/** A unit quaternion. `q` and `-q` are the same rotation, and either may come back. */
export interface Quaternion {
  /** The axis's X, times the sine of half the angle. */
  x: number;
  /** The axis's Y, times the sine of half the angle. */
  y: number;
  /** The axis's Z, times the sine of half the angle. */
  z: number;
  /** The cosine of half the angle. */
  w: number;
}

/** Where a mesh's texture comes from. The SDK never fetches a URL. */
export type Texture =
  | {
      /** The address of an image. */
      url: string;
    }
  | {
      /** The RTP payload type of a video stream. */
      payloadType: number;
    };

/** What the objects that change over time have in common. */
export interface TimedObject {
  /** Tells apart one sender's objects of one type. */
  id: Integer;
  /** Unix milliseconds modulo 65,536, on the sender's clock. */
  time: number;
}

/** A pose with its rates. */
export interface MovingPose {
  /** Where it is, in metres. */
  position: Vector3;
  /** Metres per second. */
  velocity: Vector3;
  /** Which way it faces. */
  rotation: Quaternion;
  /** The rotation one second on, turning the short way at a constant rate. */
  rotationIn1s: Quaternion;
}

/** A node of a scene. */
export interface ScenePose extends MovingPose {
  /** The factor on each axis. A negative one mirrors. */
  scale: Vector3;
  /** Change of scale per second. */
  scaleRate: Vector3;
  /** The id of the sender's object that this pose is relative to. */
  parent?: Integer;
}

/** A player's head. */
export interface Head1 extends TimedObject, MovingPose {
  /** Tells it from the other kinds of object. */
  type: 'Head1';
  /** Distance between the pupils, in metres. */
  ipd?: number;
}

/** A hand as a single pose. */
export interface Hand1 extends TimedObject, MovingPose {
  /** Tells it from the other kinds of object. */
  type: 'Hand1';
  /** True for the left hand. */
  left: boolean;
}

/** A hand with its joints. The pose is the palm's. */
export interface Hand2 extends TimedObject, MovingPose {
  /** Tells it from the other kinds of object. */
  type: 'Hand2';
  /** True for the left hand. */
  left: boolean;
  /**
   * 25 offsets from the palm as x, y, z, in metres: wrist; thumb tip, IP, MCP, CMC; then index,
   * middle, ring and pinky, each tip, DIP, PIP, MCP, CMC.
   */
  joints: Float32Array;
}

/** A scene object without rates. */
export interface Object1 extends TimedObject {
  /** Tells it from the other kinds of object. */
  type: 'Object1';
  /** Where it is, in metres. */
  position: Vector3;
  /** Which way it faces. */
  rotation: Quaternion;
  /** The draft dialect needs the three axes equal. */
  scale: Vector3;
  /** Whether it is to be shown. */
  active: boolean;
  /** The id of the sender's object that this pose is relative to. */
  parent?: Integer;
}

/** A scene object with rates. */
export interface Object2 extends TimedObject, ScenePose {
  /** Tells it from the other kinds of object. */
  type: 'Object2';
  /** Whether it is to be shown. */
  active: boolean;
}

/** A mesh that carries its own geometry. */
export interface Mesh1 {
  /** Tells it from the other kinds of object. */
  type: 'Mesh1';
  /** Tells apart one sender's objects of this type. */
  id: Integer;
  /** Draft dialect only. */
  texture?: Texture;
  /** x, y, z for each vertex. */
  vertices: Float32Array;
  /** x, y, z for each vertex, or empty. */
  normals: Float32Array;
  /** u, v for each vertex, or empty. The gse dialect holds whole numbers only. */
  uvs: Float32Array;
  /** Three vertex indexes for each triangle. */
  triangles: Uint32Array;
}

/** A mesh known by its URL, which the SDK never fetches. */
export interface Mesh2 extends ScenePose {
  /** Tells it from the other kinds of object. */
  type: 'Mesh2';
  /** Tells apart one sender's objects of this type. */
  id: Integer;
  /** The address of the model. It comes from a peer, so check it before you load it. */
  url: string;
  /** Where its texture comes from, if it has one. */
  texture?: Texture;
}

/** The distance between the pupils, sent apart from a head. */
export interface HeadIPD1 {
  /** Tells it from the other kinds of object. */
  type: 'HeadIPD1';
  /** Metres. */
  ipd: number;
}

/** A gamepad. */
export interface GameControl1 extends TimedObject {
  /** Tells it from the other kinds of object. */
  type: 'GameControl1';
  /** A mask of `Buttons`. */
  buttons: number;
  /** When `buttons` last changed, on the scale of `time`. */
  buttonsTime: number;
  /** From -1 to 1 on each axis. */
  leftStick: Vector2;
  /** From -1 to 1 on each axis. */
  rightStick: Vector2;
}

/** A controller that knows its rotation alone. */
export interface ThreeDOF1 extends TimedObject {
  /** Tells it from the other kinds of object. */
  type: 'ThreeDOF1';
  /** True if it is held in the left hand. */
  left: boolean;
  /** Which way it points. */
  rotation: Quaternion;
  /** The rotation one second on, turning the short way at a constant rate. */
  rotationIn1s: Quaternion;
}

/** A tracked controller. */
export interface SixDOF1 extends TimedObject, MovingPose {
  /** Tells it from the other kinds of object. */
  type: 'SixDOF1';
  /** True if it is held in the left hand. */
  left: boolean;
  /** The point that the controller is aimed at. */
  pointer?: Vector3;
}

/** An object whose tag this side has no type for. It is written back unchanged. */
export interface UnknownObject {
  /** Tells it from the other kinds of object. */
  type: 'Unknown';
  /** The number that stands for its type. It is neither 0 nor the tag of a known type. */
  tag: Integer;
  /** The body, after the tag and the length. */
  data: Uint8Array;
}

/** Every built-in object, narrowed by `type`. */
export type GameObject =
  | Head1
  | Hand1
  | Hand2
  | Object1
  | Object2
  | Mesh1
  | Mesh2
  | HeadIPD1
  | GameControl1
  | ThreeDOF1
  | SixDOF1
  | UnknownObject;
