<?xml version="1.0" encoding="UTF-8"?>
<feed xmlns="http://www.w3.org/2005/Atom">
  <title>The reading room (a sample)</title>
  <id>https://library.example/</id>
  <updated>2026-03-04T09:00:00Z</updated>
  <entry>
    <title>Notes on the Analytical Engine</title>
    <id>https://library.example/works/analytical-engine</id>
    <link href="https://library.example/works/analytical-engine"/>
    <updated>2026-03-04T09:00:00Z</updated>
    <author><name>Ada Lovelace</name></author>
    <category term="computing"/>
    <summary>The notes of 1843, longer than the memoir that they accompany, with a table of steps for computing Bernoulli numbers.</summary>
  </entry>
  <entry>
    <title>An account of a new comet</title>
    <id>https://library.example/works/new-comet</id>
    <link href="https://library.example/works/new-comet"/>
    <updated>2026-03-03T09:00:00Z</updated>
    <author><name>Caroline Herschel</name></author>
    <category term="astronomy"/>
    <summary>A letter to the Royal Society about the comet of August 1786, the first of the eight that she found by sweeping the sky.</summary>
  </entry>
  <entry>
    <title>The starry messenger</title>
    <id>https://library.example/works/starry-messenger</id>
    <link href="https://library.example/works/starry-messenger"/>
    <updated>2026-03-02T09:00:00Z</updated>
    <author><name>Galileo Galilei</name></author>
    <category term="astronomy"/>
    <summary>Mountains on the moon and four satellites of Jupiter, as a telescope first showed them in the winter of 1609.</summary>
  </entry>
  <entry>
    <title>The chemical history of a candle</title>
    <id>https://library.example/works/candle</id>
    <link href="https://library.example/works/candle"/>
    <updated>2026-03-01T09:00:00Z</updated>
    <author><name>Michael Faraday</name></author>
    <category term="chemistry"/>
    <summary>Six lectures for young listeners, which start from a flame and end at breathing.</summary>
  </entry>
</feed>
