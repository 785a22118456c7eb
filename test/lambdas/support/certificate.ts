import { generateKeyPairSync, sign, X509Certificate } from "node:crypto";

function der(tag: number, ...parts: Buffer[]) {
  const body = Buffer.concat(parts);
  const { length } = body;
  const size = length < 128 ? [length] : length < 256 ? [0x81, length] : [0x82, length >> 8, length & 255];
  return Buffer.concat([Buffer.from([tag, ...size]), body]);
}

const sequence = (...parts: Buffer[]) => der(0x30, ...parts);
const oid = (hex: string) => der(0x06, Buffer.from(hex, "hex"));
const commonName = (name: string) => sequence(der(0x31, sequence(oid("550403"), der(0x0c, Buffer.from(name)))));

/** A certificate for `name`, made here so that the repository holds no private key. Without an issuer it is a root. */
export function certificateFor(name: string, issuer?: { name: string; key: string }) {
  const { publicKey, privateKey } = generateKeyPairSync("ec", { namedCurve: "P-256" });
  const key = privateKey.export({ type: "pkcs8", format: "pem" });
  const signer = issuer ?? { name, key };
  const ecdsaWithSha256 = sequence(oid("2a8648ce3d040302"));
  const validity = sequence(der(0x17, Buffer.from("200101000000Z")), der(0x18, Buffer.from("99991231235959Z")));
  const spki = publicKey.export({ type: "spki", format: "der" });
  const serial = der(0x02, Buffer.from([1]));
  const signed = sequence(serial, ecdsaWithSha256, commonName(signer.name), validity, commonName(name), spki);
  const signature = der(0x03, Buffer.from([0]), sign("sha256", signed, signer.key));
  return { name, key, cert: new X509Certificate(sequence(signed, ecdsaWithSha256, signature)).toString() };
}
