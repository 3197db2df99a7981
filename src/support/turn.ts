/** Taken now, so that an app's test with fake timers does not stop every look-up. */
export const nextTurn = setImmediate;

let turn = 0;
let isCounting = false;

/** A number that stays the same for this turn of the event loop, and so changes across any wait for I/O. */
export function currentTurn(): number {
  if (!isCounting) nextTurn(endTurn);
  isCounting = true;
  return turn;
}

function endTurn(): void {
  turn++;
  isCounting = false;
}
