import { makeCheapToExtend } from '../../dist/esm/http/internals/cheap-to-extend.js';
import { userOf } from '../harness/users.mjs';

/** The ceiling: it believes the browser and reads nothing. */
export function define({ fastify }) {
  return {
    guard: {
      canActivate(context) {
        const request = context.switchToHttp().getRequest();
        request.user = userOf(request.headers['x-browser']);
        return true;
      },
    },
    logIn() {},
    setUp(app) {
      // Gatehouse does this for Express. It has nothing to do with authentication, so the ceiling gets it too.
      if (fastify) return;
      app.use((request, response, next) => {
        makeCheapToExtend(request, response);
        next();
      });
    },
  };
}
