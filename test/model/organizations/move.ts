import type { Dice } from './dice.js';
import { isSuspended, roleOf, ROLES, type Login, type Model, type Role } from './model.js';
import type { Instance, World } from './world.js';

/** One request, and what the manual says of it. */
export interface Move {
  kind: string;
  /** For the report of a failure. */
  about: unknown[];
  by?: Login;
  /** Requests that must come first, and that change nothing which is compared. */
  prepare?(instance: Instance): Promise<unknown>;
  /** Gives the status, and a refusal's code. After a colon follows what else is to be compared. */
  send(instance: Instance): Promise<string>;
  /** Gives the answers that would be right, and changes the model as they would. It is asked after `send`. */
  rule(model: Model): string[];
  /** What it may leave behind if another move makes it fail midway. */
  halfway?: { answer: string; change(model: Model): void };
  /** The state that it meets, if that is to be counted. */
  meets?: string;
  /** The link that it uses. */
  link?: string;
  /** For a right whose use shows in no table: the role that a success has claimed. */
  claim?(): { organization: string; role: Role };
}

export interface Scene {
  world: World;
  dice: Dice;
  /** The organisation that the step is about. It may have been deleted. */
  organization: string;
  /** In the second of two moves at once: the people whom the first concerns. */
  focus?: string[];
}

/** Gives nothing if there is nothing to act on. */
export type Plan = (scene: Scene) => Move | undefined;

export const pathOf = ({ world, organization }: Scene) =>
  `/organizations/${world.organizationIds.get(organization)}`;

/** Mostly somebody who passes `test`, and half of the time one whom the other move concerns. */
export function somebody({ world, dice, focus = [] }: Scene, test: (email: string) => unknown): string {
  const near = focus.filter(test);
  return near.length > 0 && !dice.oneIn(3) ? dice.pick(near) : dice.mostly(world.people, test);
}

/** Mostly a member who can log in, and has at least that role. */
export function actor(scene: Scene, least: Role = 'member'): Login {
  const { model } = scene.world;
  const likely = ROLES.slice(0, ROLES.indexOf(least) + 1);
  const isLikely = (email: string) =>
    likely.includes(roleOf(model, scene.organization, email)!) && !isSuspended(model, email);
  return loginOf(scene, somebody(scene, isLikely));
}

export const loginOf = ({ dice }: Scene, email: string): Login => ({
  email,
  way: dice.pick(['cookie', 'pair']),
});
