import { Object3D, Quaternion, Vector3 } from 'three';
import { describe, expect, it } from 'vitest';
import { along, node, Scene, stepsOf, yaw } from '../motion/testing/scene.js';

function sceneWith(objects) {
  const scene = new Scene();
  scene.publish(objects);
  scene.play(1000);
  return scene;
}

describe('sample', () => {
  it("writes into a three.js node's own vectors, and never into the state", () => {
    const { peer } = sceneWith(node(1, 3, { rotation: yaw(1) }));
    const mesh = new Object3D();
    const into = { position: mesh.position, rotation: mesh.quaternion, scale: mesh.scale };
    expect(peer.sample('Object2', 1, { into })).toBe(into);
    expect(mesh.position.x).toBe(3);
    expect(mesh.rotation.y).toBeCloseTo(1, 3);
    peer.sample('Object2', 1).position.x = 9;
    expect(peer.get('Object2', 1).position.x).toBe(3);
  });

  it('finds an id given as a bigint, and nothing for an absent one', () => {
    const { peer } = sceneWith(node(1, 3));
    expect(peer.sample('Object2', 1n).id).toBe(1);
    expect(peer.sample('Object2', 2)).toBeUndefined();
    expect(peer.sampleWorld('Head1', 1)).toBeUndefined();
  });

  it('refuses a wrong type, mode or time', () => {
    const { peer } = sceneWith(node(1, 3));
    expect(() => peer.sample('Objet2', 1)).toThrow(/Objet2/);
    expect(() => peer.sample('Object2', 1, { mode: 'soon' })).toThrow(/mode must be/);
    expect(() => peer.sample('Object2', 1, { time: NaN })).toThrow(/time must be/);
  });
});

it('samples all objects at one moment, as they come and go', () => {
  const scene = new Scene();
  const head = (t) => ({ type: 'Head1', id: 1, position: along(t), rotation: yaw(0) });
  scene.play(2010, (t) => [node(1, t, { parent: 7 }), node(2, t), head(t)]);
  const { peer } = scene;
  const into = [];
  expect(peer.sampleAll({ into })).toBe(into);
  expect(into).toEqual([
    peer.sample('Object2', 1),
    peer.sample('Object2', 2),
    peer.sample('Head1', 1),
  ]);
  scene.sender.remove(131, 1);
  scene.play(200);
  expect(peer.sampleAll({ into })).toEqual([peer.sample('Object2', 2), peer.sample('Head1', 1)]);
});

describe('sampleWorld', () => {
  it('agrees with three.js along a chain', () => {
    const chain = [1, 2, 3].map((n) => {
      const link = new Object3D();
      link.position.set(n, -n / 2, 1);
      link.rotation.set(0.4 * n, 0.9, -0.3 * n);
      link.scale.setScalar(0.5 + n / 2);
      return link;
    });
    chain[0].add(chain[1].add(chain[2]));
    chain[2].scale.y = 5;
    const { peer } = sceneWith(
      chain.map(({ position, quaternion: { x, y, z, w }, scale }, id) =>
        node(id, 0, { position, rotation: { x, y, z, w }, scale, parent: id ? id - 1 : undefined }),
      ),
    );
    const mesh = new Object3D();
    const into = { position: mesh.position, rotation: mesh.quaternion, scale: mesh.scale };
    expect(peer.sampleWorld('Object2', 2, { into }).complete).toBe(true);
    expect(mesh.position.distanceTo(chain[2].getWorldPosition(new Vector3()))).toBeLessThan(0.01);
    const rotation = chain[2].getWorldQuaternion(new Quaternion());
    expect(mesh.quaternion.normalize().angleTo(rotation)).toBeLessThan(0.005);
    expect(mesh.scale.distanceTo(chain[2].getWorldScale(new Vector3()))).toBeLessThan(1e-6);
  });

  it('is relative and incomplete while a parent is missing', () => {
    const scene = sceneWith(node(1, 1, { parent: 2 }));
    const pose = () => scene.peer.sampleWorld('Object2', 1);
    expect(pose()).toMatchObject({ complete: false, position: { x: 1 } });
    scene.publish({ type: 'Hand1', id: 2, left: true, position: along(10), rotation: yaw(0) });
    scene.play(200);
    expect(pose()).toMatchObject({ complete: true, position: { x: 11 } });
    scene.sender.remove(2, 2);
    scene.play(200);
    expect(pose()).toMatchObject({ complete: false, position: { x: 1 } });
  });

  it.each(['delayed', 'predicted'])('keeps a picked-up object in place when %s', (mode) => {
    const scene = new Scene();
    const stateAt = (t) => [node(2, 10), t < 3 ? node(1, 11) : node(1, 1, { parent: 2 })];
    scene.play(2000, stateAt);
    const xs = scene.play(
      2000,
      stateAt,
      (peer) => peer.sampleWorld('Object2', 1, { mode }).position.x,
    );
    expect(new Set(xs)).toEqual(new Set([11]));
  });

  it('carries a resting child along with its parent', () => {
    const scene = sceneWith(node(1, 1, { parent: 2 }));
    scene.play(5000, (t) => node(2, t));
    const xs = scene.play(
      500,
      (t) => node(2, t),
      (peer) => peer.sampleWorld('Object2', 1).position.x,
    );
    for (const step of stepsOf(xs)) expect(step).toBeCloseTo(0.01, 3);
  });
});
