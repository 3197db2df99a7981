import { userOf } from '../harness/users.mjs';

/** The ceiling: it believes the browser and reads nothing. */
export function define() {
  return {
    guard: {
      canActivate(context) {
        const request = context.switchToHttp().getRequest();
        request.user = userOf(request.headers['x-browser']);
        return true;
      },
    },
    logIn() {},
  };
}
