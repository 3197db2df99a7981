// As in Nest's own recipe, with the user read from the table on each request.
import { createSecretKey } from 'node:crypto';
import { UnauthorizedException } from '@nestjs/common';
import { AuthGuard, PassportModule, PassportStrategy } from '@nestjs/passport';
import bcrypt from 'bcrypt';
import jwt from 'jsonwebtoken';
import { ExtractJwt, Strategy } from 'passport-jwt';
import { DataSource } from 'typeorm';
import { SECRET, typeOrm, User } from './shared.mjs';

export function define({ postgresUrl, keyObject }) {
  // Given text, as the recipe does, jsonwebtoken parses the key again for every token.
  const secretOrKey = keyObject ? createSecretKey(Buffer.from(SECRET)) : SECRET;
  let users;

  class JwtStrategy extends PassportStrategy(Strategy) {
    validate({ sub }) {
      return users.findOneBy({ id: sub });
    }
  }

  return {
    imports: [typeOrm(postgresUrl), { ...PassportModule.register({}), global: true }],
    guard: AuthGuard('jwt'),
    async logIn({ body: { email, password } }) {
      const user = await users.findOne({ where: { email }, select: { id: true, password: true } });
      if (!user?.password || !(await bcrypt.compare(password, user.password)))
        throw new UnauthorizedException();
      return { accessToken: jwt.sign({ sub: user.id }, secretOrKey, { expiresIn: '1d' }) };
    },
    setUp(app) {
      users = app.get(DataSource).getRepository(User);
      // Its constructor registers it with Passport.
      new JwtStrategy({ jwtFromRequest: ExtractJwt.fromAuthHeaderAsBearerToken(), secretOrKey });
    },
  };
}
