import fc from 'fast-check';
import { expect, it, vi } from 'vitest';
import { Suspensions } from '../../src/index.js';
import { Changes } from '../../src/organizations/changes.js';
import { InvitationChecks } from '../../src/organizations/invitation-checks.js';
import { Owners } from '../../src/organizations/owners.js';
import { Roles } from '../../src/organizations/roles.js';
import { StoredInvitations } from '../../src/organizations/stored-invitations.js';
import { Player, sequences } from './organizations/play.js';
import { STATES } from './organizations/states.js';
import { startInstances } from './organizations/world.js';

const USUAL_RUNS = 40;
const RUNS = Number(process.env.TEST_RUNS ?? USUAL_RUNS);

it(
  'lets nobody act above their role, keeps an owner in every organisation, and agrees with a model on two instances',
  { timeout: 600_000 + RUNS * 30_000 },
  async () => {
    const player = new Player(await startInstances());
    const property = fc.asyncProperty(sequences, (sequence) => player.play(sequence));
    await fc.assert(property, { numRuns: RUNS, endOnFailure: !process.env.TEST_SHRINK });
    const missed = STATES.filter((state) => !player.reached.has(state));
    if (RUNS >= USUAL_RUNS) expect(missed, 'states that no sequence has reached').toEqual([]);
  },
);

const FAULTS: [fault: string, complaint: RegExp, plant: () => unknown][] = [
  [
    'a role that manages its equals and betters',
    /above their role .* went from/,
    () => vi.spyOn(Roles.prototype, 'manages').mockImplementation((role) => role !== 'member'),
  ],
  [
    'a guard that ignores the minimum role',
    /above their role .*visit by \w+ needs the role admin/,
    () => vi.spyOn(Roles.prototype, 'isAtLeast').mockReturnValue(true),
  ],
  [
    'a missing check for the last owner',
    /left without an owner/,
    () => vi.spyOn(Owners.prototype, 'isLast').mockResolvedValue(false),
  ],
  [
    'a missing lock',
    /left without an owner/,
    () => vi.spyOn(Changes.prototype, 'inTurn').mockImplementation((_, work) => work(() => undefined)),
  ],
  [
    "an invitation that outlives its sender's right",
    /above their role .* works without its sender's right/,
    () => {
      vi.spyOn(StoredInvitations.prototype, 'deleteSentBy').mockResolvedValue();
      vi.spyOn(InvitationChecks.prototype, 'working').mockImplementation(async (all) => all);
    },
  ],
  [
    "an invitation that comes back after its sender's suspension",
    /the tables and the model[^]*: lift \(.*\)\n +200$/,
    () =>
      vi.spyOn(Suspensions.prototype, 'wasSuspendedSince').mockImplementation(async function (
        this: Suspensions,
        user,
      ) {
        return (await this.find(user)) !== null;
      }),
  ],
];

it.each(FAULTS)('notices %s', { timeout: 600_000 }, async (_, complaint, plant) => {
  const player = new Player(await startInstances());
  plant();
  // A fault may also upset another check, in an earlier sequence. We ask for the one that names it.
  const property = fc.asyncProperty(sequences, (sequence) =>
    player
      .play(sequence)
      .catch((error: Error) => (complaint.test(error.message) ? Promise.reject(error) : undefined)),
  );
  const { errorInstance } = await fc.check(property, { seed: 1, numRuns: USUAL_RUNS, endOnFailure: true });
  expect(String(errorInstance)).toMatch(complaint);
});
