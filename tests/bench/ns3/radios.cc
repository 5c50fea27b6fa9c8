#include <ns3/core-module.h>
#include <ns3/mesh-module.h>
#include <ns3/mobility-module.h>
#include <ns3/propagation-module.h>
#include <ns3/wifi-module.h>

extern "C" {
#include "radios.h"
}

using namespace ns3;

namespace
{

const uint16_t ETHERTYPE = 0x88b5;
const int64_t PEERING_TIME = 10000000;
const double LINK_LOSS_DB = 70;
const size_t LLC_AND_CHECKSUM = 12, MESH_HEADER = 6;

radios_settings settings;
NetDeviceContainer devices;
std::map<Address, size_t> stations;

int64_t now()
{
	return Simulator::Now().GetMicroSeconds() - PEERING_TIME;
}

bool is_slow()
{
	return settings.bit_rate < 6000000;
}

StringValue mode_for(uint64_t rate)
{
	return StringValue((is_slow() ? "DsssRate" : "OfdmRate") + std::to_string(rate / 1000000) +
	                   "Mbps");
}

void receive(size_t station, Ptr<NetDevice>, Ptr<const Packet> packet, uint16_t,
             const Address &from, const Address &, NetDevice::PacketType type)
{
	std::vector<uint8_t> frame(packet->GetSize());

	packet->CopyData(frame.data(), frame.size());
	if (type != NetDevice::PACKET_OTHERHOST)
		settings.receive(station, stations.at(from), frame.data(), frame.size(), now());
}

void count_frame(size_t station, Ptr<const Packet> packet, double)
{
	WifiMacHeader header;

	packet->PeekHeader(header);
	if (header.IsData())
		settings.count_frame(station,
		                     packet->GetSize() - header.GetSize() - LLC_AND_CHECKSUM -
		                             (settings.mesh ? MESH_HEADER : 0),
		                     header.IsRetry());
}

void count_state(size_t station, Time, Time span, WifiPhyState state)
{
	if (now() >= 0 && state != WifiPhyState::IDLE)
		settings.count_busy(station, span.GetMicroSeconds(), state == WifiPhyState::TX);
}

/* Linked nodes hear each other equally well, and others not at all. */
Ptr<YansWifiChannel> make_channel(const NodeContainer &nodes)
{
	auto loss = CreateObject<MatrixPropagationLossModel>();
	auto channel = CreateObject<YansWifiChannel>();

	MobilityHelper().Install(nodes);
	for (size_t a = 0; a < settings.count; a++) {
		for (size_t b = 0; b < a; b++) {
			if (settings.linked(a, b))
				loss->SetLoss(nodes.Get(a)->GetObject<MobilityModel>(),
				              nodes.Get(b)->GetObject<MobilityModel>(),
				              LINK_LOSS_DB);
		}
	}
	channel->SetPropagationLossModel(loss);
	channel->SetPropagationDelayModel(CreateObject<ConstantSpeedPropagationDelayModel>());
	return channel;
}

template <typename Helper> void set_rates(Helper &helper)
{
	helper.SetStandard(is_slow() ? WIFI_STANDARD_80211b : WIFI_STANDARD_80211a);
	helper.SetRemoteStationManager("ns3::ConstantRateWifiManager", "DataMode",
	                               mode_for(settings.bit_rate), "NonUnicastMode",
	                               mode_for(settings.base_rate));
}

NetDeviceContainer install_mesh(const YansWifiPhyHelper &phy, const NodeContainer &nodes)
{
	MeshHelper mesh = MeshHelper::Default();

	/* By default two lost beacons or frames end a peering. Linux waits for minutes of silence.
	 */
	Config::SetDefault("ns3::dot11s::PeerLink::MaxBeaconLoss", UintegerValue(1000));
	Config::SetDefault("ns3::dot11s::PeerLink::MaxPacketFailure", UintegerValue(1000));
	mesh.SetStackInstaller("ns3::Dot11sStack");
	mesh.SetMacType("RandomStart", TimeValue(Seconds(0.5)));
	set_rates(mesh);
	return mesh.Install(phy, nodes);
}

NetDeviceContainer install_ad_hoc(const YansWifiPhyHelper &phy, const NodeContainer &nodes)
{
	WifiHelper wifi;
	WifiMacHelper mac;

	mac.SetType("ns3::AdhocWifiMac");
	set_rates(wifi);
	return wifi.Install(phy, mac, nodes);
}

} // namespace

void radios_start(const radios_settings *given)
{
	NodeContainer nodes(given->count);
	YansWifiPhyHelper phy;

	settings = *given;
	RngSeedManager::SetRun(settings.seed);
	phy.SetChannel(make_channel(nodes));
	devices = settings.mesh ? install_mesh(phy, nodes) : install_ad_hoc(phy, nodes);
	for (size_t i = 0; i < settings.count; i++) {
		std::string path =
			"/NodeList/" + std::to_string(i) + "/DeviceList/*/$ns3::WifiNetDevice/Phy/";

		stations[devices.Get(i)->GetAddress()] = i;
		nodes.Get(i)->RegisterProtocolHandler(MakeBoundCallback(receive, i), ETHERTYPE,
		                                      devices.Get(i));
		Config::ConnectWithoutContext(path + "PhyTxBegin",
		                              MakeBoundCallback(count_frame, i));
		Config::ConnectWithoutContext(path + "State/State",
		                              MakeBoundCallback(count_state, i));
	}
	radios_run_to(0);
}

void radios_send(size_t from, size_t to, const uint8_t *frame, size_t size, int64_t at)
{
	Ptr<NetDevice> device = devices.Get(from);
	Address target =
		to == RADIOS_BROADCAST ? device->GetBroadcast() : devices.Get(to)->GetAddress();

	Simulator::ScheduleWithContext(from, MicroSeconds(at - now()), &NetDevice::Send, device,
	                               Create<Packet>(frame, size), target, ETHERTYPE);
}

void radios_run_to(int64_t time)
{
	Simulator::Stop(MicroSeconds(time - now()));
	Simulator::Run();
}
