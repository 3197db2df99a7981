import type { ExecutionContext } from '@nestjs/common';
import { AuthException } from '../../support/errors.js';

const ADVICE: Record<string, string> = {
  graphql: 'Keep `req`, and on a socket `extra`, in the object that the `context` option returns.',
  ws: 'The WebSocket adapter must pass the handshake request along with the client.',
};

/** Refuses a call that no request is behind, and so no user. */
export async function refuseWithoutRequest(context: ExecutionContext): Promise<never> {
  const type = context.getType<string>();
  const advice = ADVICE[type] ?? 'Mark the handler @Public(), and check the sender in another way.';
  const refusal = new AuthException(
    'unauthenticated',
    `This ${type} call has no request to find a user in. ${advice}`,
  );
  if (type !== 'rpc') throw refusal;
  // Any other error reaches the sender as "Internal server error".
  let rpc;
  try {
    // Directly inside a try block, where bundlers accept that the package may be missing.
    rpc = await import('@nestjs/microservices');
  } catch {
    throw refusal;
  }
  throw new rpc.RpcException({ status: 'error', ...(refusal.getResponse() as object) });
}
