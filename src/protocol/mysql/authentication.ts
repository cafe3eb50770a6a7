/** Asking a client for its proof, by the plug-in that suits the method. */
import { constants, generateKeyPair, privateDecrypt, type KeyPairKeyObjectResult } from 'node:crypto';
import { promisify } from 'node:util';
import type { Client, Engine } from '../../engine/index.js';
import type { Authenticator, Claim } from '../../security/authenticator.js';
import { digest, sameBytes, xor } from '../../security/password-hash.js';
import type { Peer } from '../../security/settings.js';
import { Er, ProtocolViolation } from './errors.js';
import { newNonce, SHA2_PLUGIN, type Login } from './handshake.js';
import type { PacketStream } from './packet-stream.js';

const NATIVE_PLUGIN = 'mysql_native_password';
const CLEAR_PLUGIN = 'mysql_clear_password';
const [MORE_DATA, SWITCH] = [0x01, 0xfe];
const [KEY_REQUEST, FAST_SUCCESS, FULL_AUTHENTICATION] = [0x02, 0x03, 0x04];
const SHA256_BYTES = 32;

let keys: Promise<KeyPairKeyObjectResult> | undefined;

const textOf = (bytes: Buffer): string => bytes.toString().replace(/\0$/, '');

/** One login. With no `nonce`, the client has answered an old one, and is asked again. */
export class Authentication {
  private plugin: string;
  private proof: Buffer;
  private wentFull = false;

  constructor(
    private readonly login: Login,
    private nonce: Buffer | undefined,
    private readonly packets: PacketStream,
    private readonly peer: Peer,
    private readonly engine: Engine,
  ) {
    [this.plugin, this.proof] = [login.plugin || NATIVE_PLUGIN, login.proof];
    // A client that starts with another plug-in than the greeting's leaves its proof out, and waits to be asked.
    if (this.plugin !== SHA2_PLUGIN && this.proof.length === 0) this.nonce = undefined;
  }

  async run(): Promise<Client> {
    const claim = await this.claim(await this.engine.gate.authenticator());
    const client = await this.engine.gate.logIn({ user: this.login.user, ...claim }, this.peer);
    if (this.plugin === SHA2_PLUGIN && this.proof.length === SHA256_BYTES && !this.wentFull)
      this.packets.send(Buffer.of(MORE_DATA, FAST_SUCCESS));
    return client;
  }

  private async claim(authenticator: Authenticator): Promise<Claim> {
    if (authenticator.needsSecret) {
      authenticator.checkPrivate(this.peer);
      // Over TLS the usual plug-in sends the secret too, and no client need be told to allow that.
      if (this.peer.isEncrypted && this.plugin !== CLEAR_PLUGIN)
        return this.use(SHA2_PLUGIN).then(() => this.askInFull());
      await this.use(CLEAR_PLUGIN);
      return { secret: textOf(this.proof) };
    }
    if (authenticator.method !== 'Password') {
      if (authenticator.method === 'Certificate' && this.plugin === NATIVE_PLUGIN)
        await this.use(NATIVE_PLUGIN);
      return {};
    }

    const { haveDigests } = authenticator.passwords;
    const nonce = await this.use(this.plugin === NATIVE_PLUGIN && haveDigests ? NATIVE_PLUGIN : SHA2_PLUGIN);
    const twice = haveDigests ? authenticator.hashOf(this.login.user).twice : undefined;
    if (!twice) return this.askInFull(authenticator);
    const algorithm = this.plugin === NATIVE_PLUGIN ? 'sha1' : 'sha256';
    const mask =
      algorithm === 'sha1' ? digest(algorithm, nonce, twice.sha1) : digest(algorithm, twice.sha256, nonce);
    return { hasProved: sameBytes(digest(algorithm, xor(this.proof, mask)), twice[algorithm]) };
  }

  private async use(plugin: string): Promise<Buffer> {
    if (this.plugin === plugin && this.nonce) return this.nonce;
    const nonce = newNonce();
    [this.plugin, this.nonce] = [plugin, nonce];
    this.proof = await this.ask(
      Buffer.of(SWITCH),
      Buffer.from(`${plugin}\0`),
      ...(plugin === CLEAR_PLUGIN ? [] : [nonce, Buffer.of(0)]),
    );
    return nonce;
  }

  /** Without TLS, the password comes under a key that the client has no way to verify. */
  private async askInFull(authenticator?: Authenticator): Promise<Claim> {
    if (this.proof.length !== SHA256_BYTES) return { secret: '' };
    authenticator?.checkPrivate(this.peer);
    this.wentFull = true;
    let answer = await this.ask(Buffer.of(MORE_DATA, FULL_AUTHENTICATION));
    if (this.peer.isEncrypted) return { secret: textOf(answer) };
    const { publicKey, privateKey } = await (keys ??= promisify(generateKeyPair)('rsa', {
      modulusLength: 2048,
    }));
    if (answer.equals(Buffer.of(KEY_REQUEST)))
      answer = await this.ask(
        Buffer.of(MORE_DATA),
        Buffer.from(publicKey.export({ type: 'spki', format: 'pem' })),
      );
    try {
      return {
        secret: textOf(
          xor(
            privateDecrypt({ key: privateKey, padding: constants.RSA_PKCS1_OAEP_PADDING }, answer),
            await this.use(SHA2_PLUGIN),
          ),
        ),
      };
    } catch {
      return { secret: '' };
    }
  }

  private async ask(...parts: Buffer[]): Promise<Buffer> {
    this.packets.send(Buffer.concat(parts));
    const answer = await this.packets.read(this.engine.config.limits.max_login_bytes);
    if (answer) return answer;
    throw new ProtocolViolation(Er.readFailed, `the client left when it was asked to use ${this.plugin}`);
  }
}
