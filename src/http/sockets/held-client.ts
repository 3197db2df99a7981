/** The parts of socket.io's client and of ws's that can keep messages waiting. */
export interface HoldableClient {
  use?(middleware: (packet: unknown, next: () => void) => void): unknown;
  disconnected?: boolean;
  pause?(): void;
  resume?(): void;
  readyState?: number;
}

const OPEN = 1;

/** Nest listens for a client's messages only once we have handed it over. Any that came earlier would be lost. */
export function holdMessages(client: HoldableClient, until: Promise<void>): void {
  if (client.use) client.use((_, next) => void until.then(() => next()));
  else {
    client.pause?.();
    void until.then(() => client.resume?.());
  }
}

export function hasLeft({ disconnected, readyState = OPEN }: HoldableClient): boolean {
  return disconnected === true || readyState !== OPEN;
}
