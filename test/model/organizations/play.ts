import fc from 'fast-check';
import { expect } from 'vitest';
import { travel } from '../../support/lifecycle.js';
import { overlapper, type Stop } from './at-once.js';
import { logIn } from './clients.js';
import { Dice, throws } from './dice.js';
import { factsOf, readFacts, type Facts } from './facts.js';
import { assertOwners, assertRights } from './invariants.js';
import { keyOf } from './model.js';
import type { Move } from './move.js';
import { settle, type Played } from './orders.js';
import { planStep } from './steps.js';
import { begin, type Instance, type World } from './world.js';

/** The numbers of each step tell a reader nothing, so a failure has the story of its sequence instead. */
export const sequences = fc
  .array(throws, { minLength: 40, maxLength: 70, size: 'max' })
  .map((steps) => ({ steps, toString: () => `${steps.length} steps` }));

const titleOf = ({ by, kind, about }: Move) => `${by ? keyOf(by) : 'No user'}: ${kind} (${about.join(', ')})`;

/** Plays sequences, and counts the states that they reach. */
export class Player {
  readonly reached = new Map<string, number>();
  readonly #atOnce: ReturnType<typeof overlapper>;

  constructor(private readonly instances: Instance[]) {
    this.#atOnce = overlapper(instances);
  }

  async play({ steps: [opening, ...steps] }: { steps: number[][] }): Promise<void> {
    const world = await begin(this.instances, new Dice(opening!));
    const story: string[] = [];
    let facts = await readFacts(world, this.instances[0]!);
    try {
      for (const [index, numbers] of steps.entries()) {
        const played = await this.#send(world, new Dice(numbers), story);
        const before = facts;
        facts = await readFacts(world, this.instances[index % 2]!);
        this.#judge(world, played, before, facts);
      }
      // Every step has tried each of these again.
      for (const { death } of Object.values(world.model.links))
        if (death) this.#count(`a dead link: ${death}`);
    } catch (error) {
      (error as Error).message += `\n\n${story.join('\n')}`;
      throw error;
    }
  }

  async #send(world: World, dice: Dice, story: string[]): Promise<Played[]> {
    const isShared = (key: string) => Object.keys(world.model.organizations[key]?.members ?? {}).length > 1;
    const organization = dice.mostly([...world.organizationIds.keys()], isShared);
    const side = dice.below(2);
    const [here, there] = [this.instances[side]!, this.instances[1 - side]!];
    const stop = dice.pick<Stop>([
      'nowhere',
      'before writing',
      'before writing',
      1 + dice.below(12),
      1 + dice.below(30),
    ]);
    const keepsOldLogin = dice.oneIn(8);
    const moves = planStep({ world, dice, organization });
    const [one, other] = moves as [Move, Move?];
    story.push(moves.map(titleOf).join(` AND (stop: ${stop}) `));

    for (const { by } of moves)
      if (by && !(keepsOldLogin && world.clients.has(keyOf(by)))) await logIn(world, there, by);
    for (const move of moves) await move.prepare?.(there);
    travel(1);
    const answers = other
      ? await this.#atOnce(
          stop,
          () => one.send(here),
          () => other.send(there),
        )
      : [await one.send(here)];
    travel(1);
    story.push(`    ${answers.join(' AND ')}`);
    return moves.map((move, index) => ({ ...move, answer: answers[index]! }));
  }

  #judge(world: World, played: Played[], before: Facts, after: Facts): void {
    assertOwners(after);
    assertRights(world, before, after, played);
    const [one, other] = played as [Played, Played?];
    if (other) {
      const [how, model] = settle(world.model, played, after);
      world.model = model;
      this.#count(`at once: ${how}`);
      if (how.endsWith('won') && played.some(({ answer }) => answer === '422 last_owner'))
        this.#count('at once: the last owner stays');
    } else {
      expect(one.rule(world.model), 'the answers that the model allows').toContain(one.answer);
      expect(after, 'the tables and the model').toEqual(factsOf(world.model));
    }
    for (const { kind, meets, by, answer } of played) {
      const [short] = answer.split(':');
      for (const what of [kind, meets && `${kind}, ${meets}`, by && `by ${by.way}`])
        if (what) this.#count(`${what}: ${short}`);
    }
  }

  #count(state: string): void {
    this.reached.set(state, (this.reached.get(state) ?? 0) + 1);
  }
}
