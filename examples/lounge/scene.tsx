// The floor, the avatars and the ball. Whoever owns an object moves it.

import { Canvas, useFrame, type ThreeEvent } from '@react-three/fiber';
import { useMotion, usePlayers, useRoom, useSharedObjects, useWorld } from 'gamestate-rtp/react';
import { useMemo, useRef, type ReactNode } from 'react';
import { Vector3, type Group, type Mesh } from 'three';
import { REACH } from './types.js';

const BOUNDS = [new Vector3(-REACH, 0.45, -REACH), new Vector3(REACH, 99, REACH)] as const;

export function Scene(): ReactNode {
  return (
    <Canvas camera={{ position: [0, 11, 13], fov: 55 }}>
      <hemisphereLight intensity={3} groundColor="#334" />
      <Floor />
    </Canvas>
  );
}

function Floor(): ReactNode {
  const [room, world, ball] = [useRoom(), useWorld(), useMotion<Mesh>('Ball', 0)];
  const avatars = useSharedObjects('Avatar', ({ id, player }) => ({ id, player }));
  const us = useRef({ goal: new Vector3(8 * Math.random() - 4, 0, -3), isHolding: false }).current;

  useFrame((_, elapsed) => {
    if (!room?.isPlaying || !world) return;
    const dt = Math.min(elapsed, 0.2);
    const own = world.all('Avatar').find(({ id }) => world.controls('Avatar', id));
    const [id, position] = [
      own?.id ?? world.createId(),
      new Vector3().copy(own?.position ?? us.goal),
    ];
    position.add(
      us.goal
        .clone()
        .sub(position)
        .clampLength(0, 4 * dt),
    );
    world.publish({ type: 'Avatar', id, player: room.id, position }, { leavesWithOwner: true });
    if (!world.controls('Ball', 0)) return void (us.isHolding = false);
    const state = world.get('Ball', 0)!;
    const velocity = new Vector3(0, -10 * dt, 0).add(state.velocity);
    if (us.isHolding) position.add({ x: 0.7, y: 1, z: 0 });
    else
      position
        .copy(state.position)
        .addScaledVector(velocity, dt)
        .clamp(...BOUNDS);
    if (us.isHolding || position.y === BOUNDS[0].y)
      velocity.multiplyScalar(velocity.y < -3 ? 0.5 : 0).setY(-velocity.y);
    world.publish({ ...state, position, velocity });
  });

  const clickFloor = ({ point }: ThreeEvent<MouseEvent>): void => {
    const held = us.isHolding && world?.controls('Ball', 0) && world.get('Ball', 0);
    us.isHolding = false;
    if (!held) return void us.goal.copy(point).setY(0);
    world?.publish({ ...held, velocity: point.sub(held.position).multiplyScalar(0.55).setY(6) });
  };
  const catchBall = (event: ThreeEvent<MouseEvent>): void => {
    event.stopPropagation();
    us.isHolding = !!world?.claim('Ball', 0);
  };
  return (
    <>
      <mesh rotation-x={-Math.PI / 2} onClick={clickFloor}>
        <planeGeometry args={[2 * REACH, 2 * REACH]} />
        <meshLambertMaterial color="#3b4664" />
      </mesh>
      <mesh ref={ball} onClick={catchBall}>
        <sphereGeometry args={[0.45]} />
        <meshLambertMaterial color="#f80" />
      </mesh>
      {avatars.map((avatar) => (
        <Avatar key={avatar.id} {...avatar} />
      ))}
    </>
  );
}

function Avatar({ id, player }: { id: number | bigint; player: string }): ReactNode {
  const { data, isSelf } = usePlayers().find((each) => each.id === player) ?? {};
  const label = useMemo(() => {
    const context = new OffscreenCanvas(256, 64).getContext('2d')!;
    Object.assign(context, { font: '44px system-ui', textAlign: 'center', fillStyle: '#fff' });
    context.fillText(`${data?.name ?? ''}`, 128, 46, 256);
    return context.canvas;
  }, [data?.name]);
  return (
    <group ref={useMotion<Group>('Avatar', id)}>
      <mesh position-y={0.8}>
        <capsuleGeometry args={[0.4, 0.8]} />
        <meshLambertMaterial color={isSelf ? '#4d9' : '#69f'} />
      </mesh>
      <sprite position-y={2.4} scale={[4, 1, 1]}>
        <spriteMaterial>
          <canvasTexture attach="map" args={[label]} />
        </spriteMaterial>
      </sprite>
    </group>
  );
}
