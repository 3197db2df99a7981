import * as accounts from './account-moves.js';
import * as invitations from './invitation-moves.js';
import * as members from './member-moves.js';
import { isSuspended, openLinks, roleOf } from './model.js';
import { actor, loginOf, type Move, type Plan, type Scene } from './move.js';
import * as organizations from './organization-moves.js';

const weighted = (...plans: [number, Plan][]) =>
  plans.flatMap(([weight, plan]) => Array<Plan>(weight).fill(plan));

const TOGETHER = weighted(
  [3, organizations.found],
  [2, organizations.rename],
  [2, organizations.dissolve],
  [14, organizations.visit],
  [9, members.changeRole],
  [3, members.removeMember],
  [2, members.leave],
  [3, members.handOver],
  [18, invitations.invite],
  [6, invitations.withdraw],
  [16, invitations.accept],
  [2, accounts.suspend],
  [1, accounts.lift],
  [2, accounts.forceReset],
  [2, accounts.deleteAccount],
  [4, accounts.signUp],
);
/** Not for two at once: no table shows which of two switches was the last, and a list takes several reads. */
const ALONE = [
  ...TOGETHER,
  ...weighted([7, organizations.switchTo], [4, accounts.wait], [3, invitations.listInvitations]),
];

function any(scene: Scene, plans: Plan[]): Move {
  return scene.dice.pick(plans)(scene) ?? invitations.invite(scene)!;
}

/** The ways in which somebody ceases to be what they are. */
function fallOf(scene: Scene, email: string, other: string): Move {
  const [self, another] = [loginOf(scene, email), loginOf(scene, other)];
  return scene.dice.pick([
    () => members.change(scene, self, email),
    () => members.change(scene, self, email, 'member'),
    () => members.change(scene, another, email),
    () => members.change(scene, another, email, 'member'),
    () => members.handOverTo(scene, self, other),
    () => accounts.deletion(scene, self),
  ])();
}

function twoOwnersGo(scene: Scene): Move[] | undefined {
  const { people, model } = scene.world;
  const [one, other] = people.filter(
    (email) => roleOf(model, scene.organization, email) === 'owner' && !isSuspended(model, email),
  );
  return one && other ? [fallOf(scene, one, other), fallOf(scene, other, one)] : undefined;
}

function linkEndsWhileUsed(scene: Scene): Move[] | undefined {
  const [key, link] = scene.dice.pick(openLinks(scene.world.model)) ?? [];
  if (!link) return undefined;
  const there = { ...scene, organization: link.organization };
  const ending = scene.dice.pick([
    () => invitations.acceptance(there, key),
    () => invitations.withdrawal(there, key),
    () => accounts.suspension(there, link.sender)!,
    () => fallOf(there, link.sender, actor(there, 'owner').email),
  ]);
  return [invitations.acceptance(there, key), ending()];
}

/** A move, and at the same time something that `befalls` whoever makes it. */
const during =
  (plans: Plan[], befalls: (scene: Scene, email: string) => Move) =>
  (scene: Scene): Move[] | undefined => {
    const act = any(scene, plans);
    return act.by && scene.world.model.accounts[act.by.email] && [act, befalls(scene, act.by.email)];
  };

function anyTwo(scene: Scene): Move[] {
  const first = any(scene, TOGETHER);
  const focus = scene.world.people.filter((email) => [first.by?.email, ...first.about].includes(email));
  return [first, any({ ...scene, focus }, TOGETHER)];
}

const RACES = [
  twoOwnersGo,
  twoOwnersGo,
  linkEndsWhileUsed,
  during(TOGETHER, (scene, email) => fallOf(scene, email, actor(scene, 'owner').email)),
  during([invitations.invite, members.changeRole], (scene, email) => accounts.suspension(scene, email)!),
  during([organizations.found, invitations.accept], (scene, email) =>
    accounts.deletion(scene, loginOf(scene, email)),
  ),
  anyTwo,
];

/** One move, or two to be sent at once. */
export function planStep(scene: Scene): Move[] {
  const { dice } = scene;
  // A suspension hides its user's invitations, so only its end shows whether they are dead.
  const suspended = scene.world.people.filter((email) => isSuspended(scene.world.model, email));
  if (suspended.length > 0 && dice.oneIn(4)) return [accounts.lifting(scene, dice.pick(suspended))!];
  if (!dice.oneIn(3)) return [any(scene, ALONE)];
  const two = dice.pick(RACES)(scene) ?? anyTwo(scene);
  return dice.oneIn(3) ? two.reverse() : two;
}
