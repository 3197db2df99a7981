import { isDeepStrictEqual } from 'node:util';
import { factsOf, type Facts } from './facts.js';
import type { Model } from './model.js';
import type { Move } from './move.js';

export type Played = Move & { answer: string };

/** The model after these moves in this order, if it gives their answers and these facts. */
function explain(start: Model, order: Played[], facts: Facts): Model | undefined {
  const model = structuredClone(start);
  const isAnswered = order.every((move) => move.rule(model).includes(move.answer));
  return isAnswered && isDeepStrictEqual(factsOf(model), facts) ? model : undefined;
}

/** Says how two moves at once have ended, and gives the model after them. Throws if the manual allows no such end. */
export function settle(start: Model, moves: Played[], facts: Facts): [string, Model] {
  const orders = [moves, [...moves].reverse()] as [Played, Played][];
  const [first, second] = orders.map((order) => explain(start, order, facts));
  if (first && second) return ['either order', first];
  if (first) return ['the first won', first];
  if (second) return ['the second won', second];

  for (const [refused, other] of orders) {
    const model = /^4|^503/.test(refused.answer) && explain(start, [other], facts);
    if (model) return ['a refusal that changed nothing', model];
  }
  // Accepting has several parts. A suspension between the last two refuses only the login.
  for (const [move, other] of orders) {
    if (!move.link || move.answer !== '403 account_suspended' || other.kind !== 'suspend') continue;
    const model = explain(start, [{ ...move, answer: '201' }, other], facts);
    if (model) return ['a membership without its login', model];
  }
  // And a link that dies while it is being used has still proved its address.
  for (const [{ halfway, answer, ...move }, other] of orders) {
    if (halfway?.answer !== answer) continue;
    const rule = (model: Model) => (halfway.change(model), [answer]);
    const model = explain(start, [{ ...move, answer, rule }, other], facts);
    if (model?.links[move.link!]!.death) return ['an account without its membership', model];
  }
  const [before, after] = [factsOf(start), facts].map((one) => JSON.stringify(one));
  throw new Error(`No order explains these answers.\nBefore: ${before}\nAfter: ${after}`);
}
