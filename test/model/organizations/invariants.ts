import { expect } from 'vitest';
import type { Facts } from './facts.js';
import type { Played } from './orders.js';
import type { World } from './world.js';

// Nothing here asks the model or shares a rule with it, so a mistake in the model cannot hide a breach.

const POWER: Record<string, number> = { member: 1, editor: 2, admin: 3, owner: 4 };
const [OUTSIDER, LOWEST, OWNER] = [0, 1, 4];

const powerIn = ({ roles }: Pick<Facts, 'roles'>, organization: string, email: string) =>
  POWER[roles[organization]?.[email] ?? ''] ?? OUTSIDER;
const isActive = ({ users }: Facts, email: string) => users[email]?.isSuspended === false;

export function assertOwners({ names, roles, users }: Facts) {
  const hasOwner = (key: string) => Object.keys(users).some((email) => roles[key]?.[email] === 'owner');
  expect(
    Object.keys(names).filter((key) => !hasOwner(key)),
    'left without an owner',
  ).toEqual([]);
}

/** Every difference between `before` and `after` needs a move that succeeded, by somebody who had the right to it. */
export function assertRights({ mailed }: World, before: Facts, after: Facts, played: Played[]) {
  const breaches: string[] = [];
  const start = structuredClone(before);
  const succeeded = played.filter(({ answer, link }) => {
    if (!link || answer !== '403 account_suspended') return answer.startsWith('2');
    // They may have joined before the suspension began, and been refused only the login.
    const { organization, email } = mailed.get(link)!;
    return isActive(before, email) && powerIn(after, organization, email) !== OUTSIDER;
  });

  for (const key of after.links) {
    const { organization, sender, role } = mailed.get(key)!;
    const power = isActive(after, sender) ? powerIn(after, organization, sender) : OUTSIDER;
    if (power <= LOWEST || power < POWER[role]!) breaches.push(`${key} works without its sender's right`);
  }
  for (const { link, by } of succeeded) {
    if (!link) continue;
    const { organization, email, role } = mailed.get(link)!;
    if (before.links.includes(link)) start.roles[organization]![email] ??= role;
    else breaches.push(`${by?.email ?? 'a guest'} has used the dead ${link}`);
  }

  const acting = succeeded.filter(({ by }) => by && isActive(before, by.email));
  const actors = acting.map(({ by }) => by!.email);
  for (const move of succeeded) {
    const { organization, role } = move.claim?.() ?? {};
    if (!organization) continue;
    // Another move may have raised them first.
    const power = Math.max(...[start, after].map((facts) => powerIn(facts, organization, move.by!.email)));
    if (!acting.includes(move) || power < POWER[role!]!) breaches.push(`${move.kind} needs the role ${role}`);
  }

  for (const key of new Set([...Object.keys(before.names), ...Object.keys(after.names)])) {
    const isByOwner = actors.some((one) => powerIn(start, key, one) === OWNER);
    if (key in before.names && before.names[key] !== after.names[key] && !isByOwner)
      breaches.push(`${key} was renamed or deleted by no owner`);
    for (const email of Object.keys({ ...start.roles[key], ...after.roles[key] })) {
      const [from, to] = [powerIn(start, key, email), powerIn(after, key, email)];
      const hasRight = (one: string) => {
        const power = powerIn(start, key, one);
        if (!(key in before.names)) return one === email;
        if (from === OUTSIDER) return false;
        return to <= power && (one === email || power === OWNER || power > from);
      };
      if (from !== to && !actors.some(hasRight))
        breaches.push(`${email} went from ${from} to ${to} in ${key}`);
    }
  }
  expect(breaches, `above their role (${breaches.join('; ')})`).toEqual([]);
}
