import { promisify } from 'node:util';
import bcrypt from 'bcrypt';
import { RedisStore } from 'connect-redis';
import session from 'express-session';
import passport from 'passport';
import { Strategy } from 'passport-local';
import { DataSource } from 'typeorm';
import { SECRET, typeOrm, User } from './shared.mjs';

export function define({ postgresUrl, redis, keyPrefix }) {
  return {
    imports: [typeOrm(postgresUrl)],
    guard: { canActivate: (context) => context.switchToHttp().getRequest().isAuthenticated() },
    logIn: promisify(passport.authenticate('local', { failWithError: true })),
    setUp(app) {
      const users = app.get(DataSource).getRepository(User);
      async function verify(email, password) {
        const user = await users.findOne({ where: { email }, select: { id: true, password: true } });
        return Boolean(user?.password && (await bcrypt.compare(password, user.password))) && user;
      }
      passport.use(
        new Strategy({ usernameField: 'email' }, (email, password, done) => {
          verify(email, password).then(
            (user) => done(null, user),
            (error) => done(error),
          );
        }),
      );
      passport.serializeUser((user, done) => done(null, user.id));
      passport.deserializeUser((id, done) => {
        users.findOneBy({ id }).then(
          (user) => done(null, user),
          (error) => done(error),
        );
      });
      const store = new RedisStore({ client: redis, prefix: keyPrefix });
      app.use(session({ store, secret: SECRET, resave: false, saveUninitialized: false }));
      app.use(passport.session());
    },
  };
}
